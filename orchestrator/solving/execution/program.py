"""The commands that run a model, and the identity of their programs, which is part of the cache key."""

import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.adapter import LOG, Launch
from orchestrator.solving.execution.process import Limits, run_process
from orchestrator.solving.execution.scripts import NamedFiles, dependencies_of, is_program, is_script
from orchestrator.solving.files import file_digest
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.settings import ModelSettings, Words

PYTHON = "python"
"""As a command's first word, the interpreter that runs orchestrate."""
_VERSION_SECONDS = 60


@dataclass(frozen=True)
class Program:
    """A model's commands. Executables are sought on the machine that runs them."""

    solver: str
    folder: Path
    where: str
    executable: str | None
    """If this is None, the adapter looks for the executable."""
    arguments: Words
    launcher: Words
    before: tuple[Words, ...]
    between: tuple[Words, ...]
    after: tuple[Words, ...]
    external_files: tuple[Path, ...]
    """Files that the commands use in place, outside the run folder."""
    absent: tuple[Path, ...]
    """Paths that the commands name, but that did not exist at the start."""
    campaign_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    """This is unique to a campaign, so that memoised facts about the programs do not outlive it."""

    def solver_command(self, deck: str, cores: int, memory: int | None = None) -> list[str]:
        launcher = tuple(word.replace("{cores}", str(cores)) for word in self.launcher)
        executable = self._solver_path() or self.executable
        assert executable is not None
        command = find_adapter(self.solver).command(
            Launch(str(executable), deck, cores, self.arguments, launcher, memory)
        )
        return self.command([*launcher, *command]) if launcher else _startable(command)

    def command(self, words: Sequence[str]) -> list[str]:
        return _startable([str(self._path(words[0])), *words[1:]])

    def identity(self, *, with_version: bool = True) -> dict[str, Any]:
        """The programs' digests and arguments, without paths. A changed file is noticed at once."""
        path = self._solver_path()
        wrapped = with_version and (bool(self.launcher) or (path is not None and is_script(path)))
        stages = {name: getattr(self, name) for name in ("before", "between", "after", "launcher")}
        stages["launcher"] = [self.launcher] if self.launcher else []
        return {
            "solver": self.solver,
            "executable": self.executable if path is None else self._contents(path),
            "version": _version(self, str(path or self.executable)) if wrapped else None,
            "arguments": self._pathless(self.arguments),
            "scripts": [_digest(file) for file in self.external_files if is_program(file)],
            **{
                name: [
                    [self._contents(self._path(words[0])), self._pathless(words[1:])] for words in commands
                ]
                for name, commands in stages.items()
                if commands
            },
        }

    def files_in_place(self) -> list[Path]:
        """The files outside the run folder that are in the cache key, as far as this machine has them."""
        executables: list[Path | None] = []
        with suppress(InputError):
            executables.append(self._solver_path())
        for words in filter(None, (self.launcher, *self.before, *self.between, *self.after)):
            with suppress(InputError):
                executables.append(self._find(words[0]))
        paths = [
            file for path in executables if path for file in (path, *_dependencies(path, self.campaign_id))
        ]
        return list(dict.fromkeys([*paths, *self.external_files]))

    def _contents(self, executable: Path) -> tuple[str, ...]:
        return tuple(
            _digest(path)
            for path in (executable, *_dependencies(executable, self.campaign_id))
            if path.is_file()
        )

    def _pathless(self, words: Sequence[str]) -> list[str]:
        names = {str(file): f"<{file.name}>" for file in self.external_files}
        return [names.get(word, word) for word in words]

    def _solver_path(self) -> Path | None:
        """The solver's path, or None if only the launcher can see it, as in a container."""
        adapter = find_adapter(self.solver)
        name = self.executable or _default_executable(self.solver, self.campaign_id)
        path = None if name is None else self._find(name)
        if path is None and (name is None or not self.launcher):
            cure = (
                "Check the command's first word."
                if self.solver == "command"
                else f"Give its path as the model's 'executable', or in ORCHESTRATE_{self.solver.upper()}_EXECUTABLE."
            )
            sought = (
                f"{adapter.title} was not found" if name is None else f"there is no program '{name}' to run"
            )
            raise InputError(f"{self.where}: {sought}. {cure} {adapter.how_to_get}".rstrip())
        return path

    def _path(self, name: str) -> Path:
        path = self._find(name)
        if path is None:
            raise InputError(f"{self.where}: there is no program '{name}' on the PATH or beside the study.")
        return path

    def _find(self, name: str) -> Path | None:
        if name == PYTHON:
            return Path(sys.executable)
        beside = self.folder / os.path.expanduser(name.replace("\\", "/"))
        if found := shutil.which(str(beside)) or shutil.which(name):
            return Path(found).absolute()
        if is_program(beside) and beside.suffix != ".py" and not self.launcher:
            raise InputError(
                f"{self.where}: {beside} cannot be started. Make it executable (chmod +x), or put its "
                "interpreter before it."
            )
        return beside if is_program(beside) and beside.suffix == ".py" else None


def make_program(
    settings: ModelSettings, folder: Path, where: Callable[..., str]
) -> tuple[Program, dict[str, Path]]:
    """The program, and the scripts that each run folder needs."""
    executable, arguments = settings.executable, settings.arguments
    if settings.command is not None:
        executable, arguments = executable or settings.command[0], (*settings.command[1:], *arguments)
    rendered = [
        Path(name).name[:-3] for name in (settings.deck or "", *settings.files) if name.endswith(".j2")
    ]
    search_path = [
        folder / name for name in settings.environment.get("PYTHONPATH", "").split(os.pathsep) if name
    ]
    named = NamedFiles(folder, frozenset({*rendered, *settings.output_files, LOG}), search_path)
    if settings.function is not None:
        file, _, name = settings.function.rpartition(":")
        executable, arguments = executable or PYTHON, (file, name)
        named.argument(file)
        if not (name.isidentifier() and (named.staged or named.external_files)):
            raise InputError(
                f"{where('model', 'function')}: '{settings.function}' is not a file beside the study and a "
                "function in it. Write it as model.py:name."
            )

    def commands(stages: Sequence[Words]) -> tuple[Words, ...]:
        return tuple((words[0], *named.arguments(words[1:])) for words in stages)

    program = Program(
        solver=settings.solver,
        folder=folder,
        where=where("model", "solver"),
        executable=executable,
        arguments=named.arguments(arguments),
        launcher=(*settings.launcher[:1], *map(named.launcher_word, settings.launcher[1:])),
        before=commands(settings.before),
        between=commands(settings.between),
        after=commands(settings.after),
        external_files=tuple(dict.fromkeys(named.external_files)),
        absent=tuple(named.absent),
    )
    return program, named.staged


@cache
def _default_executable(solver: str, _campaign_id: str) -> str | None:
    return find_adapter(solver).find_executable()


def _startable(command: list[str]) -> list[str]:
    """A Python script can be a command's first word even where the system cannot start one."""
    needs_python = command[0].endswith(".py") and (os.name == "nt" or not os.access(command[0], os.X_OK))
    return [sys.executable, *command] if needs_python else command


def _digest(path: Path) -> str:
    facts = path.stat()
    return _digest_of_state(path, facts.st_size, facts.st_ino, facts.st_mtime_ns, facts.st_ctime_ns)


@cache
def _digest_of_state(path: Path, *_state: int) -> str:
    return file_digest(path)


@cache
def _dependencies(executable: Path, _campaign_id: str) -> tuple[Path, ...]:
    return tuple(dependencies_of(executable))


@cache
def _version(program: Program, executable: str) -> str | None:
    """The version that the solver reports when it is started through its launcher or script."""
    arguments = find_adapter(program.solver).version_arguments
    if arguments is None:
        return None
    launcher = [word.replace("{cores}", "1") for word in program.launcher]
    command = program.command([*launcher, executable, *arguments])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        run_process(command, Path(folder), {}, Limits(seconds=_VERSION_SECONDS))
        said = (Path(folder) / LOG).read_text(encoding="utf-8", errors="replace").replace(folder, "")
    version = re.search(r"(?i)(?:version|revision)\W.*", said) or re.search(r"\d+\.\d+\S*", said)
    return version[0].strip() if version else None

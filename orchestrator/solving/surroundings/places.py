"""Which files count as scripts, and which folders are never searched."""

import os
import re
import tempfile
from pathlib import Path

from orchestrator.solving.execution.scripts import is_program

_TEXT_SUFFIXES = {
    *(".py", ".sh", ".bash", ".ksh", ".zsh", ".csh", ".bat", ".cmd", ".ps1", ".vbs", ".awk", ".sed", ".mk"),
    *(".pl", ".pm", ".rb", ".jl", ".m", ".r", ".tcl", ".js", ".lua", ".geo", ".mac", ".fbd"),
    *(".c", ".cpp", ".h", ".f", ".for", ".f90"),
}
_BINARY_SUFFIXES = {".so", ".dll", ".dylib", ".pyd", ".exe", ".jar"}
_SETTINGS_SUFFIXES = {"", ".json", ".yaml", ".yml", ".toml", ".ini", ".cfg", ".conf", ".env"}
_SYSTEM = re.compile(
    r"/(?:(?:usr/)?(?:s?bin|lib(?:x?\d\d|exec)?)|usr/(?:include|share)|etc|proc|dev|sys|run(?!/media/))(?:/|$)"
    r"|/System/|\w:/Windows(?:/|$)"
)
"""Sites keep their users' files in /share, and removable disks are mounted in /run/media."""
_INSTALLED = re.compile(
    r"(?:site|dist)-packages|node_modules|__pycache__|python\d\.\d+|shims|\.(?:\w+env|cargo|nvm|asdf|git)"
)
_IN_ENVIRONMENT = {
    "bin",
    "condabin",
    "scripts",
    "lib",
    "lib64",
    "library",
    "include",
    "share",
    "etc",
    "pkgs",
    "envs",
}
_SHARED = ("/tmp", "/var/tmp", "/var", "/home", "/Users", "/opt", "/usr", "/usr/local", "/mnt", "/scratch")


def has_script_suffix(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in _TEXT_SUFFIXES


def is_code(path: Path) -> bool:
    """A script, a program or a library. Only a file with no suffix is opened to find out."""
    suffix = path.suffix.lower()
    return suffix in _TEXT_SUFFIXES or suffix in _BINARY_SUFFIXES or (not suffix and is_program(path))


def may_name_files(path: Path) -> bool:
    return has_script_suffix(path.name) or path.suffix.lower() in _SETTINGS_SUFFIXES


def is_shared(folder: Path) -> bool:
    """A folder of many unrelated things, in which only what a script gives the whole path of can count."""
    return folder in {
        Path(name).resolve() for name in (*_SHARED, tempfile.gettempdir(), os.path.expanduser("~"))
    }


def is_out_of_bounds(folder: Path) -> bool:
    """The system's own folders, installed packages, and any campaign's results or cache."""
    if folder.parent == folder or _SYSTEM.match(folder.as_posix()):
        return True
    if folder.name.lower() in _IN_ENVIRONMENT and any(
        os.path.exists(folder.parent / mark) for mark in ("pyvenv.cfg", "conda-meta")
    ):
        return True
    return any(_INSTALLED.fullmatch(part) or part.endswith(".results") for part in folder.parts) or any(
        os.path.exists(home / "incoming") and os.path.exists(home / "locks")
        for home in (folder, folder.parent)
    )


def is_results_folder(folder: Path) -> bool:
    return os.path.exists(folder / "journal.jsonl") and os.path.exists(folder / ".lock")

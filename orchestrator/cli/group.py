"""Finding the command that is meant, and turning whatever goes wrong into a message and an exit code."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import click

from orchestrator.cli.output import print_error, print_json
from orchestrator.errors import InputError, OrchestratorError, did_you_mean
from orchestrator.version import VERSION

_STUDY_COMMANDS = ("run", "init", "check", "render", "read", "status", "report", "compare")
_COMMANDS = (*_STUDY_COMMANDS, "cache", "example", "schema")
_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return (
            getattr(import_module(f"orchestrator.cli.{cmd_name}"), cmd_name)
            if cmd_name in _COMMANDS
            else None
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*_COMMANDS, "--help", "-h", "--version"):
            is_study = args[0].startswith("-") or not args[0].isalpha() or Path(args[0]).exists()
            if not is_study:
                known = [*_COMMANDS, *(path.name for path in Path().glob("*.y*ml"))]
                raise InputError(f"'{args[0]}' is no command and no file.{did_you_mean(args[0], known)}")
            args = ["run", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="orchestrate")
def orchestrate() -> None:
    """Find the probability that a finite-element model fails.

    'orchestrate study.yaml' is short for 'orchestrate run study.yaml'. To resume, repeat the command.

    Exit codes: 0 done, 1 solver trouble, 2 bad input, 3 precision not reached, 130 interrupted.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        sys.exit(orchestrate.main(arguments or ["--help"], "orchestrate", standalone_mode=False) or 0)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "orchestrate"
        message, code = f"{error.format_message()} See '{command} --help'.", 2
    except OrchestratorError as error:
        message, code = str(error), error.exit_code
    except (KeyboardInterrupt, click.Abort):
        message, code = "Interrupted.", _INTERRUPTED
    except OSError as error:
        is_bad_path = isinstance(
            error, FileNotFoundError | FileExistsError | NotADirectoryError | IsADirectoryError
        )
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        code = 2 if is_bad_path or isinstance(error, PermissionError) else 1
    except Exception as error:
        if os.environ.get("ORCHESTRATE_DEBUG"):
            raise
        message, code = f"A fault in orchestrate itself: {error!r}. ORCHESTRATE_DEBUG=1 shows where.", 1
    print_error(message)
    if "--json" in arguments:
        print_json({"error": message})
    sys.exit(code)

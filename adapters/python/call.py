"""Run as a script, by any Python: call.py MODEL.py FUNCTION VALUES.json RESPONSES.json"""

import importlib.util
import json
import sys
from collections.abc import Mapping
from pathlib import Path

DIVERGED = "diverged.txt"


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def main(file: str, name: str, values: str, responses: str) -> None:
    path, folder = Path(file).absolute(), Path.cwd()
    sys.path[0] = str(path.parent)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    if spec is None or spec.loader is None:
        sys.exit(f"{file} is not a Python file.")
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if not hasattr(module, name):
        sys.exit(f"{file} has no function '{name}'.")
    try:
        answer = getattr(module, name)(json.loads((folder / values).read_text(encoding="utf-8")))
    except Exception as error:
        # By name, since this interpreter need not have orchestrator.
        if type(error).__name__ != "DivergedError":
            raise
        (folder / DIVERGED).write_text(str(error), encoding="utf-8")
        return
    if not isinstance(answer, Mapping):
        sys.exit(f"{name} returned {type(answer).__name__}. Return a dict of responses by name.")
    (folder / responses).write_text(json.dumps(dict(answer), default=_plain), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])

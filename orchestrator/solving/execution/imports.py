"""The local modules that a Python script imports. Nothing is run to find out."""

import ast
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from orchestrator.solving.decks.deck import find_path


def local_modules(script: Path, search_path: Sequence[Path] = ()) -> list[Path]:
    """Follow imports recursively, in the script's folder, `search_path` and folders that it adds to sys.path."""
    roots = [script.parent, *search_path]
    found = [script] if script.suffix == ".py" else []
    for module in found:
        try:
            nodes = list(ast.walk(ast.parse(module.read_bytes())))
        except (SyntaxError, ValueError):
            continue  # The run will report it.
        roots += _added_folders(nodes, module.parent)
        found += [path for path in dict.fromkeys(_imported(nodes, module, roots)) if path not in found]
    return sorted(found[1:])


def module_files(roots: Iterable[Path], dotted: Sequence[str]) -> Iterator[Path]:
    """The files that importing a dotted name may run."""
    for base in roots:
        for part in filter(str.isidentifier, dotted):
            base = base / part
            yield from filter(Path.is_file, (base / "__init__.py", base.with_name(f"{part}.py")))


def _imported(nodes: Sequence[ast.AST], module: Path, roots: Sequence[Path]) -> Iterator[Path]:
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(roots, alias.name.split("."))
        elif isinstance(node, ast.ImportFrom):
            bases = [module.parents[min(node.level, len(module.parents)) - 1]] if node.level else roots
            for alias in node.names:
                yield from module_files(bases, [*(node.module or "").split("."), alias.name])
        elif _is_call_of(node, "import_module", "__import__"):
            yield from module_files(roots, ".".join(_texts_in(node)).split("."))


def _added_folders(nodes: Sequence[ast.AST], home: Path) -> Iterator[Path]:
    for node in nodes:
        if _is_call_of(node, "path.insert", "path.append"):
            folder = find_path(home, "/".join(_texts_in(node)))
            if folder is not None and folder.is_dir():
                yield folder


def _is_call_of(node: ast.AST, *names: str) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith(names)


def _texts_in(node: ast.AST) -> Iterator[str]:
    """The literal strings of an expression, from left to right."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from _texts_in(child)

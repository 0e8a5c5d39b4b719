"""What a script's text tells of the files that it may use. Nothing is run to find out."""

import ast
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

_SHELL_SUFFIXES = {"", ".sh", ".bash", ".ksh", ".zsh", ".csh", ".bat", ".cmd"}
_LONGEST_PATH = 400
_MOST_PATHS = 2000
_PATH_START = re.compile(r"""(?<![\w.)}/\\*])(?:/(?=[^\s/])|[A-Za-z]:[\\/]|\\\\(?=\w))""")
_DELIMITER = re.compile(r"""[\s"'`=;:,|&()<>\[\]}]|$""")
_VARIABLE = re.compile(r"\$\{(\w+)\}|\$(?:env:)?(\w+)|%(\w+)%")
_ASSIGNMENT = re.compile(r"""\b(\w+)=["']?([\w./+-]+)["']?(?=[\s;]|$)""")
_TILDE = re.compile(r"""(?<![\w/.%])~\w*(?=[/\\"']|$)""", re.MULTILINE)
_HOLE = re.compile(r"\$?\{[^{}\n]*\}|\$\w+|%\w+%|%\d*[sd]")
_OWN_FOLDER = re.compile(r"\$\((?:dirname|cd)[^\n]*?\)+")
_LOCATES_ITSELF = re.compile(
    r"__file__|argv\[0\]|sys\.path\[0\]|inspect\.|\$\{?0|BASH_SOURCE|%~\w*0|PSScriptRoot"
)
_CLIMBS = re.compile(
    r"""(?<!\.)\.\.[/\\"'\s]|PWD|\.parent\.parent|parents\[|pardir|dirname.*dirname|cwd\(\)\.parent"""
)
_LISTS = re.compile(r"listdir|iterdir|glob\b|scandir|os\.walk|iter_modules|run-parts|\bfind\s|/\*")
_IMPORTS_BY_NAME = re.compile(r"import_module|__import__|runpy|pkgutil|pickle|\bexec\(|\beval\(")
_STARTS_BY_NAME = re.compile(
    r"subprocess|os\.(system|popen|exec|spawn)|spec_from|load_source|FileLoader|ctypes"
)
_RUNS = r"(?:^|[\s;&|(])(?:\.|source|\w*sh|python\S*|perl|exec|call|-f)[ \t]+(?:-\S+[ \t]+)*"
_SHELL_COMPUTES = re.compile(
    r"""[/\\][^\s/"']*["']?(?:[$*?`]|%\w+%)|\b(?:eval|xargs|find|run-parts)\b|\*\.\w|\$\{?\w+\}?\.\w"""
    rf"|(?:{_RUNS}|(?:^|[;&|]|\bdo\b|\bthen\b)[ \t]*)[^\s/=]{{0,80}}[$`][^\s/=]{{0,80}}(?=\s|$)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Clues:
    text: str
    """The part that can name a file. Of Python, that is its strings and its imports."""
    is_python: bool
    computes_names: bool
    """Whether it may run a script whose name it does not spell out."""
    imports_by_name: bool
    extends_path: bool
    """Whether it adds to sys.path, perhaps a folder whose name it computes."""
    locates_itself: bool
    climbs: bool
    """Whether it may go up from its own folder, or from the run folder."""
    lists_folders: bool

    def names(self) -> set[str]:
        """Every word that could be the name of a file, a folder, a module or an environment variable."""
        spaced = re.findall(r"""(?<![^/\\"'\n])[^/\\"'\n]+""", self.text)
        return {*re.findall(r"[\w.+-]+", self.text), *re.findall(r"\w+", self.text), *spaced}

    def patterns(self) -> set[str]:
        """File names with a part that is computed, as in steel_*.csv."""
        words = re.findall(r"[\w.*+-]+", _HOLE.sub("*", self.text))
        return {word for word in words if "*" in word and re.search(r"\.[A-Za-z]\w*$", word)}

    def names_run(self) -> set[str]:
        """The files that it gives to an interpreter, which are scripts whatever they are called."""
        words = re.findall(_RUNS + r"([^\s;&|)]+)", self.text, re.MULTILINE)
        return {word.rpartition("/")[2].strip("\"'") for word in words}


def read_clues(name: str, source: str) -> Clues:
    suffix = PurePath(name).suffix.lower()
    is_python = suffix == ".py" or bool(re.match(r"#!.*python", source))
    code = re.sub(r"(?m)^[ \t]*#.*", "", source)
    imports_by_name = bool(_IMPORTS_BY_NAME.search(code))
    is_shell = not is_python and suffix in _SHELL_SUFFIXES and not re.match(r"#!(?!.*sh\b)", source)
    if is_shell:
        text = _OWN_FOLDER.sub("$HERE", code)
        computes = imports_by_name or bool(_SHELL_COMPUTES.search(text))
    elif is_python:
        text, computes = _python_text(source), imports_by_name or bool(_STARTS_BY_NAME.search(code))
    else:
        text, computes = code, True
    return Clues(
        text=code if is_shell else text,
        is_python=is_python,
        computes_names=computes,
        imports_by_name=imports_by_name,
        extends_path=bool(re.search(r"sys\.path|addsitedir", code)),
        locates_itself=not (is_python or is_shell) or bool(_LOCATES_ITSELF.search(code)),
        climbs=bool(_CLIMBS.search(code)),
        lists_folders=bool(_LISTS.search(code)),
    )


def _python_text(source: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return source
    remarks = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    lines = []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            lines.append(ast.unparse(node))
        elif isinstance(node, ast.JoinedStr):
            lines.append(
                "".join(str(part.value) if isinstance(part, ast.Constant) else "*" for part in node.values)
            )
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in remarks:
            lines.append(node.value)
        elif isinstance(node, ast.Attribute) and node.attr == "home":
            lines.append("HOME")
    return "\n".join(lines)


def assignments(text: str) -> dict[str, str]:
    """The variables to which a shell script gives a plain value."""
    return dict(_ASSIGNMENT.findall(text))


def expanded(text: str, variables: Mapping[str, str]) -> str:
    text = _VARIABLE.sub(lambda found: variables.get(found[found.lastindex or 0], found[0]), text)
    return _TILDE.sub(lambda found: os.path.expanduser(found[0]), text)


def paths_in(text: str) -> Iterator[Path]:
    """For each absolute path in a text, as much of it as exists, unless it spells out a file that is not there."""
    starts = (text[found.start() : found.start() + _LONGEST_PATH] for found in _PATH_START.finditer(text))
    for rest in list(dict.fromkeys(start.partition("\n")[0] for start in starts))[:_MOST_PATHS]:
        if path := _existing_part(rest.replace("\\ ", " ")):
            yield path


def _existing_part(text: str) -> Path | None:
    """A path's end is not marked, and a name may hold spaces, so the file system is asked where it ends."""
    anchor = PurePath(text).anchor
    if not anchor:
        return None
    path = Path(anchor)
    for part in re.split(r"[\\/]+", text[len(anchor) :]):
        if whole := next((name for name in (part, part.strip("\"'")) if os.path.isdir(path / name)), None):
            path /= whole
            continue
        part = part.lstrip("\"'")
        names = [part[: found.start()] for found in _DELIMITER.finditer(part)]
        if name := next((name for name in names[:12][::-1] if name and os.path.exists(path / name)), None):
            return path / name
        return None if re.fullmatch(r"[\w.+-]+\.\w+", names[0]) else path
    return path

"""Sandboxed Jinja, in which each placeholder's value is kept for the adapter to write."""

import hashlib
import math
import re
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import resources
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from types import CodeType
from typing import Any

import jinja2
from jinja2 import meta, nodes
from jinja2.runtime import LoopContext
from jinja2.sandbox import SandboxedEnvironment

from orchestrator.errors import InputError, OrchestratorError, did_you_mean
from orchestrator.solving.adapter import Adapter, FixedWidth, Placeholder
from orchestrator.solving.decks.functions import ALWAYS_DEFINED, DEFINED_IF_CALLED
from orchestrator.text.decoding import without_byte_order_mark
from orchestrator.text.solver_numbers import fit_real

# Lone surrogates of this range cannot come out of a decoded file, so they can mark a placeholder.
_MARK = "\ud800{}\ud801"
_MARKS = re.compile("\ud800(\\d+)\ud801")
# Jinja would turn every line end into one kind. It takes this for a space, and leaves it alone.
_CARRIAGE_RETURN = "\u2029"
_LINE_END = re.compile(f"[ \t]*{_CARRIAGE_RETURN}?(\n|$)")
_UNFITTED_NUMBER = re.compile(r"\.\d{12}")
_DATA_SUFFIXES = {".json", ".yaml", ".yml", ".toml", ".xml", ".ini", ".csv"}
_NON_DECK_SUFFIXES = {*_DATA_SUFFIXES, ".geo", ".py", ".m", ".tcl", ".sh", ".bat"}
"""Files for a pre- or post-processor, to which the solver's rules do not apply."""


class _Sandbox(SandboxedEnvironment):
    intercepted_binops = frozenset({"**"})

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """The general check is slow, and a deck's loops ask for little but `loop.index`."""
        is_counter = type(obj) is LoopContext and not attr.startswith("_")
        return is_counter or super().is_safe_attribute(obj, attr, value)

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        float(left) ** right  # This overflows at once, where the integer 9**9**9 would take for ever.
        return left**right


class _Loader(jinja2.FunctionLoader):
    """Reads and compiles each file once, and makes a new template of it whenever Jinja asks."""

    def __init__(self, find: Callable[[str], tuple[str, str, None] | None]) -> None:
        super().__init__(find)
        self._code: dict[str, CodeType] = {}

    def load(self, environment: jinja2.Environment, name: str, globals: Any = None) -> jinja2.Template:
        if name not in self._code:
            source, path, _ = self.get_source(environment, name)
            self._code[name] = environment.compile(source, name, path)
        return jinja2.Template.from_code(environment, self._code[name], {} if globals is None else globals)


class Templates:
    """Renders a model's templates. It is not thread-safe."""

    def __init__(self, adapter: Adapter, folder: Path) -> None:
        """`folder` is where `{% include %}` and `{% import %}` look first, before the packaged macros."""
        self._adapter = adapter
        self._placeholders: list[Placeholder] = []
        self._folders = (folder, Path(str(resources.files("orchestrator_templates"))))
        self._loaded: dict[Path, jinja2.Template] = {}
        self.digests: dict[str, str] = {}
        """The digest of every template read so far, by its path."""
        self.names: set[str] = set()
        """The names that those templates use."""
        self._jinja = _Sandbox(
            loader=_Loader(self._find),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            auto_reload=False,
        )
        self._jinja.globals.update(ALWAYS_DEFINED)
        self._jinja.filters.update(adapter.filters(), field=_field, integer=_integer, _placed=self._placed)

    def render(self, path: Path, values: Mapping[str, Any]) -> bytes:
        self._placeholders.clear()
        assert self._jinja.cache is not None
        self._jinja.cache.clear()  # Jinja keeps what an import has set, which would point at cleared placeholders.
        try:
            text = self._template(path, values).render(values)
        except OrchestratorError:
            raise
        except jinja2.TemplateSyntaxError as error:
            raise InputError(
                f"{Path(error.filename or path).name}, line {error.lineno}: {error.message}. If this is the deck's "
                "own text and no placeholder, put it between {% raw %} and {% endraw %}."
            ) from None
        except jinja2.TemplateNotFound as error:
            raise InputError(f"{self._place_of(error, path)}: there is no template '{error.name}'.") from None
        except Exception as error:
            unknown = re.fullmatch(r"'(.+)' is undefined", str(error))
            cause = _unknown_name(unknown[1], values) if unknown else f"{type(error).__name__}: {error}"
            raise InputError(f"{self._place_of(error, path)}: {cause}") from None
        write = (
            write_plainly
            if Path(path.stem).suffix.lower() in _NON_DECK_SUFFIXES
            else self._adapter.write_deck
        )
        return write(list(self._pieces(text))).encode("latin-1")

    def _template(self, path: Path, values: Mapping[str, Any]) -> jinja2.Template:
        if path not in self._loaded:
            tree = self._jinja.parse(self._read(path), path.name, str(path))
            for name in _unknown_names(tree, values):
                raise InputError(f"{path.name}, line {name.lineno}: {_unknown_name(name.name, values)}")
            code = self._jinja.compile(tree, path.name, str(path))
            self._loaded[path] = jinja2.Template.from_code(self._jinja, code, self._jinja.make_globals(None))
        return self._loaded[path]

    def _find(self, name: str) -> tuple[str, str, None] | None:
        for path in (folder / name.replace("\\", "/") for folder in self._folders):
            if path.is_file():
                return self._read(path), str(path), None
        return None

    def _read(self, path: Path) -> str:
        source = path.read_bytes()
        self.digests[str(path)] = hashlib.sha256(source).hexdigest()
        text = without_byte_order_mark(source).decode("utf-8", "surrogateescape")
        hidden = text.replace(_CARRIAGE_RETURN, "\udce2\udc80\udca9").replace("\r", _CARRIAGE_RETURN)
        tokens = list(self._jinja.lex(hidden, path.name, str(path)))
        self.names.update(value for _, kind, value in tokens if kind == "name")
        words = [value for _, kind, value in tokens if kind != "whitespace"]
        called = {word for word, following in pairwise(words) if following == "("}
        self._jinja.globals.update(
            {name: DEFINED_IF_CALLED[name] for name in called & DEFINED_IF_CALLED.keys()}
        )
        return _rewrite(_drop_lines_of_tags(_group(tokens)), path.name)

    @jinja2.pass_context  # This keeps Jinja from calling it once, at compile time, for a literal.
    def _placed(self, _context: Any, value: Any, width: int, where: str) -> str:
        if type(value) not in (float, int, FixedWidth):
            value = _plain(value, where)
            if isinstance(value, str):
                if "\ud800" in value or ("\n" in value and not _UNFITTED_NUMBER.search(value)):
                    return value  # a macro's cards
                value = _as_bytes(value)
        number = value.value if isinstance(value, FixedWidth) else value
        if isinstance(number, float) and not math.isfinite(number):
            raise InputError(f"{where}: this placeholder gives {number}, which no solver can read.")
        self._placeholders.append(Placeholder(value, width, where))
        return _MARK.format(len(self._placeholders) - 1)

    def _pieces(self, text: str) -> Iterator[str | Placeholder]:
        for index, piece in enumerate(_MARKS.split(text)):
            if index % 2:
                yield self._placeholders[int(piece)]
            elif piece:
                yield _as_bytes(piece)

    def _place_of(self, error: Exception, path: Path) -> str:
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in self.digests
        ]
        return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else path.name


def write_plainly(pieces: Sequence[str | Placeholder]) -> str:
    """Write a file that has no card format: each number in full, unless the template gave it a width."""

    def written(placeholder: Placeholder) -> str:
        value = placeholder.value
        if not isinstance(value, FixedWidth):
            return str(value)
        try:
            text = str(value.value) if isinstance(value.value, int) else fit_real(value.value, value.width)
        except ValueError:
            text = repr(value.value)
        if len(text) > value.width:
            raise InputError(f"{placeholder.where}: {text} does not fit in {value.width} characters.")
        return text.rjust(value.width)

    return "".join(piece if isinstance(piece, str) else written(piece) for piece in pieces)


def _plain(value: Any, where: str) -> float | int | str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, complex) or (callable(value) and not isinstance(value, jinja2.Undefined)):
        raise InputError(f"{where}: this placeholder gives {value!r}, which is no real number or text.")
    return str(value)


def _field(value: Any, width: int) -> FixedWidth:
    return FixedWidth(float(value), width)


def _integer(value: Any, width: int) -> FixedWidth:
    if int(value) != value:
        raise ValueError(f"{value!r} is not a whole number; round it first")
    return FixedWidth(int(value), width)


def _as_bytes(text: str) -> str:
    if text.isascii():
        return text
    return text.replace(_CARRIAGE_RETURN, "\r").encode("utf-8", "surrogateescape").decode("latin-1")


def _unknown_name(name: str, values: Mapping[str, Any]) -> str:
    return f"'{name}' is no variable or constant of the study.{did_you_mean(name, values)}"


def _unknown_names(tree: nodes.Template, values: Mapping[str, Any]) -> Iterator[nodes.Name]:
    """Names that nothing defines, even in a branch that the first runs do not take."""
    names = list(tree.find_all(nodes.Name))
    allowed = {name.name for name in names if name.ctx != "load"} | set(values)
    for guard in tree.find_all((nodes.Test, nodes.Filter)):
        assert isinstance(guard, nodes.Test | nodes.Filter)
        if guard.name in ("defined", "undefined", "default", "d") and isinstance(guard.node, nodes.Name):
            allowed.add(guard.node.name)
    unknown = meta.find_undeclared_variables(tree) - allowed
    return (name for name in names if name.name in unknown)


Part = tuple[int, str, str]
"""A line number, a kind (data, variable, block, comment or raw) and the template's text."""


def _group(tokens: Sequence[Part]) -> list[Part]:
    """Jinja's tokens, joined into whole tags."""
    parts: list[Part] = []
    inside = False
    for line, kind, text in tokens:
        if inside:
            parts[-1] = (*parts[-1][:2], parts[-1][2] + text)
        else:
            parts.append((line, kind.removesuffix("_begin"), text))
        inside = kind.endswith("_begin") or (inside and not kind.endswith("_end"))
    return parts


def _drop_lines_of_tags(parts: list[Part]) -> list[Part]:
    """A `{% ... %}` or a comment alone on its line leaves no blank line, which a solver may take for a card."""
    kept = list(parts)
    for index, (_, kind, _) in enumerate(parts):
        if kind not in ("block", "comment"):
            continue
        before = parts[index - 1] if index else (0, "data", "")
        after = parts[index + 1] if index + 1 < len(parts) else (0, "data", "")
        lead = before[2].rstrip(" \t")
        starts_line = before[1] == "data" and (lead.endswith("\n") or (index <= 1 and not lead))
        rest = _LINE_END.match(after[2]) if after[1] == "data" else None
        if starts_line and rest and (rest[1] or index + 2 >= len(parts)):
            if index:
                kept[index - 1] = (*before[:2], kept[index - 1][2].rstrip(" \t"))
            if index + 1 < len(parts):
                kept[index + 1] = (*after[:2], after[2][rest.end() :])
    return kept


def _rewrite(parts: Sequence[Part], file: str) -> str:
    """The template with each `{{ x }}` sent through `_placed`, and every tag still on its own line number."""
    written, line, last_kind = [], 1, ""
    for start, kind, text in parts:
        if kind == "data" and last_kind != "raw" and text.endswith("{"):
            text = text[:-1] + "{{ '{' }}"  # It would open a tag with the next one's brace.
        last_kind = kind
        if kind not in ("data", "raw_end") and start > line:
            written.append("{#" + "\n" * (start - line) + "#}")
            line = start
        if kind == "variable":
            tag = text.rstrip()
            expression = tag[2:-2].removeprefix("-").removesuffix("-")
            text = f"{{{{ ({expression}) | _placed({len(_as_bytes(tag))}, {f'{file}, line {start}'!a}) }}}}"
        written.append(text)
        line += text.count("\n")
    return "".join(written)

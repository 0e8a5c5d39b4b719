"""Single YAML values, read as their author meant them.

YAML 1.1 makes false of `no`, 8 of `010`, 90 of `1:30` and text of `2e2`. Here a value stays text unless
nothing can be lost, and the key's own type reads it.
"""

import re
from typing import Any

from yaml.scanner import Scanner

from orchestrator.study.entry import Plain

_BACKSLASH = "\U0010fffd"
"""A private character that stands for a backslash while PyYAML reads, since it refuses "C:\\Users"."""

_HIDDEN = re.compile(r'\\\\|\\(?!["\n])')
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5}|.?)", re.DOTALL)
_WINDOWS_PATH = re.compile(r"(?:[A-Za-z]:|\.\.?)\\.*|[\w .()\\/-]+\.\w+(?::\w+)?")
_NOTHING = ("", "~", "null", "Null", "NULL")


def hide_backslashes(text: str) -> str:
    """All but those before a quote or a line end, which decide where a value ends."""
    return _HIDDEN.sub(lambda match: _BACKSLASH * len(match[0]), text)


def scalar_text(value: str, style: str | None) -> str:
    """In double quotes a backslash starts an escape, unless this is clearly a path or a pattern."""
    text = value.replace(_BACKSLASH, "\\")
    if style != '"' or "\\" not in text:
        return text
    letters = {code for code in _ESCAPE.findall(text) if len(code) < 2} - {"\\", "/", " "}
    if letters - Scanner.ESCAPE_REPLACEMENTS.keys() or (letters and _WINDOWS_PATH.fullmatch(text[:1000])):
        return text
    decoded = _ESCAPE.sub(lambda m: Scanner.ESCAPE_REPLACEMENTS.get(m[1]) or chr(int(m[1][1:], 16)), text)
    return decoded.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # JSON writes pairs.


def plain_value(text: str) -> Any:
    """A number or a boolean only if writing it out gives the same text again."""
    if text in _NOTHING:
        return None
    if text in ("true", "false"):
        return text == "true"
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return int(text)
    if re.fullmatch(r"-?[0-9]{1,17}\.[0-9]{1,20}", text) and repr(float(text)) == text:
        return float(text)
    return Plain(text)

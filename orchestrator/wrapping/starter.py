"""The text of the first study."""

import json
import re
import textwrap
from collections.abc import Sequence
from importlib import resources

import jinja2

from orchestrator.solving.adapter_for_init import Survey
from orchestrator.solving.responses.reading import as_typed
from orchestrator.text.printable import printable
from orchestrator.wrapping.layout import Layout
from orchestrator.wrapping.variable_choice import LIMIT, Parameter

_FAILS_WHEN_LOW = ("frequency", "buckling_factor")
_WIDTH = 108


def starter_study(
    *, name: str, solver: str, remark: str, parameters: Sequence[Parameter], layout: Layout, survey: Survey
) -> str:
    jinja = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    jinja.filters.update(quoted=_quoted, real=_real, typed=as_typed, one_line=_one_line, comment=_comment)
    source = resources.files("orchestrator_templates").joinpath("starter_study.yaml.j2").read_text("utf-8")
    deck, *templates = layout.templates
    response, *other_responses = survey.responses.items()
    return jinja.from_string(source).render(
        name=name,
        solver=solver,
        remark=remark,
        notes=survey.notes,
        variables=[parameter for parameter in parameters if parameter.cov is not None],
        constants=[parameter for parameter in parameters if parameter.cov is None],
        deck=deck,
        files=templates + layout.further_files,
        include_folders=layout.include_folders,
        response=response,
        other_responses=other_responses,
        missing_request=survey.missing_request,
        limit=LIMIT,
        fails_when_low=response[1].result in _FAILS_WHEN_LOW,
    )


def _quoted(text: str) -> str:
    """In quotes unless YAML is sure to take it for text. JSON's strings are YAML's too."""
    is_plain = re.fullmatch(r"[A-Za-z][\w/-]*\.[\w./-]+", text, re.ASCII)
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _real(value: float) -> str:
    """With a point even before an exponent, or other YAML readers would take it for text."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def _one_line(text: str) -> str:
    return "".join(filter(str.isprintable, printable(" ".join(text.split()))))


def _comment(text: str, indent: int = 0) -> str:
    lead = " " * indent + "# "
    return textwrap.fill(_one_line(text), _WIDTH, initial_indent=lead, subsequent_indent=lead + "  ")

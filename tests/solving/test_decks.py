"""Templates, and the files that go with them."""

import pytest

from orchestrator import InputError
from orchestrator.solving.decks.deck import DeckMaker
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.settings import ModelSettings

VALUES = {"P": 1.5, "A": [1.0, 2.0], "n": 3, "épaisseur": 0.25}


@pytest.fixture
def make(tmp_path):
    def make(files, solver="calculix", **settings):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        command = {"command": ["x"]} if solver == "command" else {}
        model = ModelSettings(solver=solver, deck=next(iter(files)), **command, **settings)
        maker = DeckMaker(model, find_adapter(solver), tmp_path, {}, lambda *keys: "study.yaml")
        return {name: content.data for name, content in maker.make(VALUES, {}).inputs.items()}

    return make


@pytest.mark.parametrize(
    ("template", "deck"),
    [
        (b"a\r\n\xe9\xff\x00 {{ P }}\rb\n\n{{ n }}\r\n  \t", b"a\r\n\xe9\xff\x00 1.5\rb\n\n3\r\n  \t"),
        ("\u2029 é {{ épaisseur }}\n".encode(), "\u2029 é 0.25\n".encode()),
        (b"{% for a in A %}\r\n{{ a }}\r\n  {% endfor %} \r\n{# note #}\r\nend", b"1.0\r\n2.0\r\nend"),
        (b"1{% if n %},2{% endif %}\n\n3\n", b"1,2\n\n3\n"),
        (b"{\n{%- if n -%}\n a {{- P -}} \n{% endif %}}", b"{a1.5}"),
        (b"{% raw %}{{ P }} {#\n{% endraw %}{{ P\r\n * 2 }}", b"{{ P }} {#\n3.0"),
        (b"{{ P | field(6) }}{{ n | integer(3) }}{{ sqrt(4) }}{{ 'x' if false }}", b"   1.5  32.0"),
        (b"{% macro two(v) %}{{ v }},{{ v }}{% endmacro %}{{ two(P) }} {{ A }}", b"1.5,1.5 [1.0, 2.0]"),
        ("é {{ P }}\r\n".encode("utf-16"), "é 1.5\r\n".encode()),
        ("é {{ P }}".encode("utf-8-sig"), "é 1.5".encode()),
    ],
)
def test_only_the_placeholders_change(make, template, deck):
    assert make({"d.j2": template}, "command") == {"d": deck}


@pytest.mark.parametrize(
    ("template", "words"),
    [
        (
            "{% if n %}\n{% endif %}\n{% if P > 9 %}{{ epaisseur }}{% endif %}",
            "line 3: 'epaisseur'.*'épaisseur'",
        ),
        ("{# a #}\n{{ P + }}", "d.j2, line 2"),
        ("{% set a = 1 %}\n\n{{ P / 0 }}", "line 3: ZeroDivisionError"),
        ("{{ 9 ** (9 ** 9) }}", "OverflowError"),
        ("{{ A[5] }}", "line 1.*no element 5"),
        ("{{ P * 1e308 * 10 }}", "gives inf"),
        ("{{ (-P) ** 0.5 }}", "no real number"),
        ("{{ P | integer(8) }}", "not a whole number"),
        ("{{ 12345 | integer(3) }}", "does not fit"),
        ("{{ P.__class__.__mro__ }}", "unsafe"),
        ("{% import 'nowhere.j2' as m %}", "no template 'nowhere.j2'"),
    ],
)
def test_a_templates_mistake_is_named_with_its_line(make, template, words):
    with pytest.raises(InputError, match=words):
        make({"d.j2": template}, "command")


def test_includes_are_followed_whatever_their_case_and_slashes(make):
    deck = make(
        {
            "m.inp.j2": "*INCLUDE, INPUT=Parts/Mesh.inp\n*INCLUDE, INPUT=load.inp\n",
            "parts/mesh.inp": "*INCLUDE, INPUT=parts\\nodes.inp\n",
            "parts/nodes.inp": "\ufeff*NODE\n",
            "load.inp.j2": "1, 2, {{ P }}\n",
        }
    )
    assert deck["job.inp"] == b"*INCLUDE, INPUT=Parts/Mesh.inp\n*INCLUDE, INPUT=load.inp\n"
    assert deck["load.inp"] == b"1, 2, 1.5\n"
    nodes = deck["Parts/Mesh.inp"].decode().partition("=")[2].strip()
    assert deck[nodes] == b"*NODE\n"


def test_includes_from_outside_are_brought_in_and_leave_no_path_behind(make, tmp_path):
    deck = make(
        {
            "model/m.inp.j2": f"*INCLUDE, INPUT=../a/x.inp\n*INCLUDE, INPUT={tmp_path / 'b' / 'x.inp'}\n",
            "a/x.inp": "** a\n",
            "b/x.inp": "** b\n",
        }
    )
    named = [line.partition("=")[2] for line in deck["job.inp"].decode().splitlines()]
    assert [deck[name] for name in named] == [b"** a\n", b"** b\n"]
    assert all(name.startswith("linked/") for name in named)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"m.j2": "*INCLUDE, INPUT=gone.inp\n"}, "m.j2 includes 'gone.inp'"),
        ({"m.j2": "*INCLUDE, INPUT=a.inp\n", "a.inp": "*INCLUDE, INPUT=a.inp\n"}, "circle"),
        ({"m.j2": "*INCLUDE, INPUT=a.inp\n", "a.inp": "", "a.inp.j2": ""}, "both"),
    ],
)
def test_a_bad_include_is_named(make, files, words):
    with pytest.raises(InputError, match=words):
        make(files)

"""docs/study-file.md and docs/variables.md against the code."""

import re
from pathlib import Path

from orchestrator.probability.vocabulary import FORMS
from orchestrator.solving.settings import ModelSettings, RunSettings
from orchestrator.study.schema import json_schema
from orchestrator.study.study import KEYS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("variables.md", "study-file.md"))


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_every_key_is_in_the_page_and_the_schema(methods):
    keys = [*KEYS, *ModelSettings.model_fields, *RunSettings.model_fields, *FORMS]
    keys += json_schema(methods)["$defs"]["Variable"]["properties"]
    assert [key for key in keys if f"`{key}`" not in PAGE] == []
    assert set(json_schema(methods)["properties"]) == set(KEYS)


def test_the_examples_load(load, tmp_path):
    *studies, settings = examples("yaml")
    (tmp_path / "settings.yaml").write_text(settings, encoding="utf-8")
    assert {load(study).run.workers for study in studies} == {6}

    (tmp_path / "variables.csv").write_text(examples("csv")[0], encoding="utf-8")
    assert len(load("variables: variables.csv\nlimit_states: {g: load}").space.names) == 11

    variables = re.findall(r"`(\{distribution: .*?})`", PAGE)
    means = [
        load(f"variables: {{x: {x}}}\nlimit_states: {{g: x}}").space.marginals[0].mean for x in variables
    ]
    assert [round(mean, 2) for mean in means] == [26.59, 10, 10]

import pytest

NORMAL = {"distribution": "normal", "mean": 2, "std": 0.5}


def sampled(pf, low, high, **keys):
    return {"status": "converged", "method": "mc", "pf": pf, "interval": [low, high], **keys}


@pytest.mark.parametrize(
    ("first", "second", "agree"),
    [
        (sampled(1e-3, 8e-4, 1.2e-3), sampled(1.3e-3, 1.1e-3, 1.5e-3), True),
        (sampled(1e-3, 8e-4, 1.2e-3), sampled(1.5e-3, 1.3e-3, 1.7e-3), False),
        (sampled(1e-3, 8e-4, 1.2e-3), {"pf": 1.1e-3}, True),
        (sampled(1e-3, 8e-4, 1.2e-3), {"pf": 1.3e-3}, False),
        (sampled(1e-3, 8e-4, 1.2e-3), sampled(0.0, 0.0, 1e-4, beta=None), False),
        (sampled(1e-3, 8e-4, 1.2e-3), sampled(None, 0.0, 1.0, beta=None), None),
        ({"pf": 1e-3}, {"pf": 1e-3}, None),
        ({"pf": None, "beta": None}, {"pf": None, "beta": None}, None),
    ],
)
def test_agreement_goes_by_the_intervals(cli, altered, read_page, tmp_path, first, second, agree):
    files = altered("a.json", **first), altered("b.json", **second)
    ended = cli("compare", *files, "--json", "--html", tmp_path / "both.html")
    assert (ended.code, ended.json["agree"], ended.json["same_problem"]) == (0, agree, True)
    headline = {True: "The results agree.", False: "do NOT agree.", None: "cannot be told."}[agree]
    page = read_page(tmp_path / "both.html")
    assert headline in page.text
    assert page.has_only_numbers()
    assert headline in cli("compare", *reversed(files)).out


def test_one_method_checks_another(cli, campaign):
    results = campaign("2 - x1"), campaign("2 - x1", method="ds", seed=1)
    comparison = cli("compare", *results, "--json").json
    assert [result["method"] for result in comparison["results"]] == ["form", "ds"]
    assert (comparison["same_problem"], comparison["warnings"]) == (True, [])
    assert cli("report", *results).out == cli("compare", *results).out


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"variables": {"a": NORMAL | {"std": 0.6}, "b": NORMAL}}, "variables"),
        ({"correlation": [["a", "b", 0.3]]}, "correlation"),
        ({"constants": {"limit": 7}}, "constants"),
        ({"formula": "limit - a - 2 * b"}, "limit states"),
        ({"variables": {"b": {"distribution": "Normal", "mean": 2, "cov": "25%"}, "a": NORMAL}}, None),
        ({"formula": "limit-a-b", "name": "Another name"}, None),
    ],
)
def test_another_problem_is_noticed_and_another_spelling_is_not(cli, campaign, change, part):
    study = {"formula": "limit - a - b", "variables": {"a": NORMAL, "b": NORMAL}, "constants": {"limit": 6}}
    comparison = cli("compare", campaign(**study), campaign(**study | change), "--json").json
    assert comparison["same_problem"] == (part is None)
    assert comparison["warnings"][0].endswith(f"differ in: {part}." if part else "neither checks the other.")


def test_an_unfinished_result_is_no_confirmation(cli, altered):
    ended = cli("compare", altered("a.json"), altered("b.json", **sampled(0.01, 1e-6, 0.5, status="budget")))
    assert "Result 2 has not converged" in ended.out


def test_mistaken_arguments_are_refused_and_overwrite_nothing(cli, altered, tmp_path):
    saved = altered()
    before = saved.read_bytes()
    assert "at least two" in cli("compare", saved).err
    assert "no campaign" in cli("compare", saved, tmp_path / "missing").err
    assert cli("compare", "--html", saved, saved, saved).code == 2
    assert saved.read_bytes() == before

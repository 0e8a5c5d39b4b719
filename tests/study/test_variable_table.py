import pytest

from orchestrator.errors import InputError

STUDY = "variables: données 1.csv\nlimit_states: {g: sum(A) - P}"
TYPED = """\
variables:
  P: {distribution: normal, mean: 1040.5, cov: 0.15}
  A: {distribution: lognormal, mean: 2.125, std: 0.1, count: 2}
limit_states: {g: sum(A) - P}
"""
CLEAN = "name,distribution,mean,std,cov,count\nP,normal,1040.5,,0.15,\nA,lognormal,2.125,0.1,,2\n"
GERMAN = """\
Eingangsgrößen;;;;;;;
;;;;;;;
No.;Variable;Distribution;Mean;Std. dev.;CoV [%];Count;Description
1;P;Normal;1.040,5;-;15;;"Last; außen"
2;A;LogNormal;2,125;0,1;;2,0;Fläche
;;;;;;;
"""


@pytest.fixture
def load_table(load, tmp_path):
    def load_table(text, encoding="utf-8"):
        (tmp_path / "données 1.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        return load(STUDY)

    return load_table


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("0.15", "15%"), "utf-16"),
        (CLEAN.replace("count\n", "count\n,,kN,kN,%,\n").replace("0.15", "15"), "utf-8"),
        (GERMAN, "cp1252"),
    ],
)
def test_a_table_gives_what_the_study_file_would(load, load_table, text, encoding):
    assert load_table(text, encoding).definition == load(TYPED).definition


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("count", "cuont", "line 3: A.cuont: unknown key. Did you mean 'count'"),
        (",count", ",", "line 1: column 6 holds numbers and has no heading"),
        ("name", "label", "line 1: no column is headed 'name'"),
        ("cov", "SD", "line 1: two columns give 'std'"),
        ("A,", "P,", "line 3: 'P' is given twice"),
        ("1040.5", "1040,5", "line 2: this row has 7 cells"),
        ("1040.5", '"1,040"', "line 2: '1,040' could be"),
        ("1040.5", "#REF!", "line 2: P.mean: '#REF!' is not a number"),
        ("1040.5,,0.15", ",,", "line 2: this variable has no numbers"),
    ],
)
def test_a_mistake_is_named_with_the_tables_line(load_table, clean, typed, message):
    with pytest.raises(InputError, match=f"données 1.csv, {message}"):
        load_table(CLEAN.replace(clean, typed))


def test_a_missing_table(load):
    with pytest.raises(InputError, match=r"study\.yaml, line 1: variables: .*no such file"):
        load(STUDY)

"""Tests, variables and correlations in text files and workbooks."""

import io
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

from orchestrator.errors import InputError

TESTS = [31.2, 34.5, 29.125]
NORMAL = {"distribution": "normal", "mean": 1, "std": 1}
VARIABLES = [
    ["name", "distribution", "mean", "cov", "data", "values", "probabilities", "mode"],
    ["fc", "lognormal", None, None, "book.xlsx:Cores", None, None, "crushing"],
    ["P", "normal", 1.125, 0.15, "site survey"],
    ["bolts", "discrete", None, None, None, "100 200", "10%; 90%"],
    ["t", "deterministic", "12", 0],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def read_tests(load, tmp_path):
    def read(content, **keys):
        file = "tests.csv" if isinstance(content, str) else "tests.xlsx"
        content.save(tmp_path / file) if file.endswith("x") else (tmp_path / file).write_text(content)
        variables = {"fc": {"distribution": "normal", "data": file, **keys}}
        return load({"variables": variables, "limit_states": {"g": "fc"}}).definition["variables"][0]["data"]

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("31.2\n34.5\n29.125\n", {}),
        ("strength\n31,2\n34,5\n29,125\n", {}),
        ("core,strength\nA,31.2\nB,34.5\nC,29.125\n", {}),
        ("Cores of 2024\nstrength\nN/mm2\n31.2\n\n34.5\n29.125\n", {}),
        ("no,fc\n1,31.2\n2,34.5\n3,29.125\n", {}),
        (
            "Cores\n\nno;Strength [MPa];E\n1;31,2;5\n2;n/a;6\n3;34,5;7\n4;29,125;8\n5;;9\n",
            {"column": "strength"},
        ),
    ],
)
def test_a_column_of_tests(read_tests, text, keys):
    assert read_tests(text, **keys) == TESTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("no,strength\n1,31\n2,34\n", "several columns hold numbers"),
        ("no,strength\n1,31 MPa\n2,34 MPa\n", "several columns hold numbers"),
        (workbook(a=[["no", "strength"], [1, "=30+1"], [2, "=30+4"]]), "several columns hold numbers"),
        ("1,31\n2,34\n", "no heading"),
        ("1 312\n2 345\n", "no heading"),
        ("fc\n31.2\n34.5\n29.1\n94.8\n", "line 5: this number is the total"),
        ("fc\n31.2\n34.5\n29.2\n\n31.6\n2.7\n", "line 6: this number is the mean"),
        ("no;fc\n1;31,2\n2;34,5\n3;29,2\n;31,63\n", "line 5: this number is the mean"),
        ("no,fc\nC1,31\nC2,34\nC3,30\nPromedio,31.7\n", "line 5: this number is the mean"),
        ("core,fc\nA,31\nB,34\nMean,32.5\n", "line 4: this row sums up"),
        ("core,fc\nA,>40\nB,34\nC,32\n", "line 2: in column 'fc', '>40'"),
        ("fc\nabout 31\n34\n32\n", "line 2: in column 'fc', 'about 31'"),
        ("fc\n31\n34 MPa\n32\n", "line 3: .*'34 MPa'"),
        ("fc\n" + "1\n2\n" * 10_001, "limit of 20,000 test results"),
        (workbook(a=[["fc"], [31], [34], ["=A2+1"]]), "a, line 4: .* a formula but not its value"),
        (workbook(a=[["fc"], [31], [34], ["=AVERAGE(A2:A3)"]]), "a, line 4: this row sums up"),
        (workbook(a=[["fc"], [31], [34]], b=[["fc"], [1], [2]]), "Name one of a, b, as in tests.xlsx:a"),
    ],
    ids=range(17),
)
def test_doubtful_tests_are_refused(read_tests, content, message):
    with pytest.raises(InputError, match=message):
        read_tests(content)


def test_a_test_may_equal_the_mean_of_the_others(read_tests):
    assert read_tests("no,fc\n1,31\n2,34\n3,28\n4,31\n") == [31, 34, 28, 31]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_tests_in_any_encoding_and_with_any_line_end(load, tmp_path, encoding, end):
    lines = ['"Pr\u00fcfung";"fc"', '"1";"31,2"', '"2";"34,5"', '"3";"29,125"', ";", ""]
    (tmp_path / "t.csv").write_bytes(end.join(lines).encode(encoding))
    study = load("variables: {fc: {distribution: normal, data: t.csv}}\nlimit_states: {g: fc}")
    assert study.definition["variables"][0]["data"] == TESTS


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("characteristic (5%),fractile (%),cov\nR,lognormal,355,5,0.07", "characteristic", 355),
        ("mean,std,upper [99 percent]\nR,normal,350,20,400", "upper", 400),
        ("mean,std,s\nR,lognorm,10,1,0.5", "s", 0.5),
    ],
)
def test_a_heading_neither_scales_nor_hides_its_column(load, tmp_path, table, key, value):
    (tmp_path / "v.csv").write_text(f"name,distribution,{table}\n")
    assert load("variables: v.csv\nlimit_states: {g: R}").definition["variables"][0][key] == value


def test_the_sheet_that_has_the_column_is_found(read_tests):
    book = workbook(
        notes=[["Tested in", 2024]], cores=[[], [None, "fc"], [None, 31.2], [None, "34,5"], [None, 29.125]]
    )
    assert read_tests(book) == TESTS


def test_a_damaged_or_huge_workbook_is_refused(load, tmp_path):
    (tmp_path / "v.xlsx").write_text("name,distribution")
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        load("variables: v.xlsx\nlimit_states: {g: P}")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(20_000_001))
    (tmp_path / "v.xlsx").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load("variables: v.xlsx\nlimit_states: {g: P}")


def check_book(load):
    study = load(
        "variables: book.xlsx\ncorrelation: {kind: spearman, matrix: book.xlsx:rho}\nlimit_states: {g: fc - P}"
    )
    assert study.definition["variables"] == [
        {"name": "fc", "distribution": "lognormal", "data": TESTS},
        {"name": "P", "distribution": "normal", "mean": 1.125, "cov": 0.15},
        {"name": "bolts", "distribution": "discrete", "values": [100, 200], "probabilities": [0.1, 0.9]},
    ]
    assert study.definition["correlation"] == {"kind": "spearman", "pairs": [["P", "fc", 0.3]]}
    assert (study.constants, study.warnings) == ({"t": 12}, ())


def whole_study():
    cores = [["strength"], *([test] for test in TESTS)]
    book = workbook(Inputs=VARIABLES, Cores=cores, rho=[[None, "fc", "P"], ["fc", 1], ["P", 0.3, 1]])
    book["Inputs"]["D3"].number_format = "0.0%"
    return book


def test_a_study_in_one_workbook(load, tmp_path):
    whole_study().save(tmp_path / "book.xlsx")
    check_book(load)


@pytest.mark.skipif(shutil.which("soffice") is None, reason="needs LibreOffice")
def test_formulas_that_libreoffice_has_calculated(load, tmp_path):
    book = whole_study()
    book["Inputs"]["C3"], book["Inputs"]["C2"], book["rho"]["B3"] = "=9/8", '=IF(1>0,"",1)', "=0.1+0.2"
    (tmp_path / "typed").mkdir()
    book.save(tmp_path / "typed" / "book.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "xlsx", "typed/book.xlsx"], check=True)
    check_book(load)


@pytest.fixture
def read_matrix(load, tmp_path):
    def read(text):
        (tmp_path / "rho.csv").write_text(text)
        study = {"variables": dict.fromkeys("abc", NORMAL), "correlation": {"matrix": "rho.csv"}}
        return load({**study, "limit_states": {"g": "a"}}).definition["correlation"]

    return read


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,1,0.3,0\nb,0.3,1,-0.2\nc,0,-0.2,1\n",
        "Correlation of a and b\nrho;c;b;a\na;;0,3;1\nc;1;;\nb;-0,2;1;\n",
        "a b c\n1 0.3 0\n0.3 1 -0.2\n0 -0.2 1\n",
        "A,B,C,name,note\n1,0.3,0,a,x\n0.3,1,-0.2,b,\n0,-0.2,1,c,y\n",
        "1,0.3,0\n0.3,1,-0.2\n0,-0.2,1\n",
        "\ta\tb\tc\na\t-\t\t\nb\t30%\t-\t\nc\t0\t-20%\t-\n",
    ],
)
def test_a_matrix_gives_the_pairs(read_matrix, text):
    assert read_matrix(text) == [["a", "b", 0.3], ["b", "c", -0.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,4,0.3\nb,0.3,1\n", "line 2: the diagonal must be 1"),
        (",a,b\na,1,0.3\nb,0.4,1\n", "not symmetric"),
        (",a,b,d\na,1,0,0\nb,0,1,0\nd,0,0,1\n", "line 1: there is no variable 'd'"),
        ("a,b\n1,0.3\n", "has 1 rows"),
        ("1,0.3\n0.3,1\n", "3 rows of numbers"),
        ("", "no line names two"),
    ],
)
def test_a_doubtful_matrix_is_refused(read_matrix, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(text)

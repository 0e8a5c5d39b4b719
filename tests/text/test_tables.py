import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.errors import InputError
from orchestrator.text.tables import read_table


def column(text, name="x"):
    return read_table(text, [name]).numbers(name)


@pytest.mark.parametrize(
    "text",
    [
        "t,x\n0,1.5\n1,-2000\n",
        "T, X \n0, 1.5\n\n1, -2e3",
        "t;x\n0;1,5\n1;-2.000,0\n",
        "t;x\n0,25;1,500\n1;-2000\n",
        "t;x\n1.000,5;1,5\n2;-2.000\n",
        "sep=;\nt;x\n0;1,5\n1;-2 000\n",
        "t\tx\n0\t1,5\n1\t\u22122000\n",
        't,x\n0,"1,5"\n1,"-2000"\n',
        "   t      x\n  ---   ---\n  0.  0.15D+01\n  1. -0.2+004\n End of the run\n",
        "# t x\n0 1.5\n# restart\n1 -2000\n",
        "t [s] x [mm]\n0 1.5\n1 -2000\n",
        "load step   x\n0   1.5\n1   -2000\n",
        "Results for x\nmade on, 5 May\n\nt,x\n[s],[mm]\n0,1.5\n1,-2000\n",
        "x,,\nt,x,y\n0,1.5,0\n1,-2000,0\n,,\nSource: a test,,\n",
        "x, 7\nt,x\n0,1.5\n1,-2000\n",
        "x\n1,5\n-2000\n",
        "t,x\n0,1.5,\n1,-2000,\n",
        ",x\n0,150%\n1,-2000\n",
        'note,x\n"two\nlines, quoted",1.5\nb,-2000\n',
        "| t | x |\n|---|---|\n| 0 | 1.5 |\n| 1 | -2000 |\n",
        "X,x\n9,1.5\n9,-2000\n",
    ],
)
def test_the_same_numbers_however_saved(text):
    assert column(text) == [1.5, -2000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t;x\n0;1,234\n", "line 2: '1,234' could be 1.234 or 1234"),
        ("t;x\n0;29.000\n", "line 2: '29.000' could be"),
        ("t\tx\n0,5\t1.234\n", "line 2: '1.234' could be"),
        ('t,x\n0.5,"1,234"\n', "line 2: '1,234' could be"),
        ("t,x\n0,1\n1,2,5\n", "line 3: this row has 3 cells.*decimal comma"),
        ("t, x\n1, 2,5\n", "line 2: this row has 3 cells"),
        ("t,x,y\n0,1,\n1,2,5,\n", "line 3: this row has 4 cells"),
        ("t,x,y\n0,1,2\n1,2", "line 3: this row has 2 cells"),
        ("t x y\n0 1 2\n1 2\n2 3 4\n", "line 3: this row has 2 cells"),
        ("t,x\n0,1\n1,\n", "line 3: .* empty"),
        ("t,x\n0,******\n1,2\n", "line 2: .* not a number"),
        ("t,x\n0,10-20\n", "line 2: .* not a number"),
        ("t,x\n0,1\n1,2\nTotal,3\n", "line 4: this row starts with 'Total'"),
        *(
            (f"node,x\nN1,10\nN2,20\nN3,30\n{label},60\n", "line 5: .*summary")
            for label in ("Total", "SUM:", "Grand total", "", "Yhteens\u00e4", "Mean", "max.")
        ),
        ("t,x\n1,10\n2,20\n3,30\n,60\n", "line 5: .*no label.*summary"),
        ("part,x\nTotal,30\nweb,10\nflange,20\n", "line 2: .*summary"),
        ("part,x\nweb,10\nflange,20\nSubtotal,30\nskin,5\n", "line 4: .*summary"),
        (",part,x\n0,web,10\n1,flange,20\n2,Total,30\n", "line 4: .*summary"),
        ("t,x\n0,1\n\nn,x,y\n0,2,3\n", "line 4: this line and line 1"),
        ("Results for x\nt x y\n0 1 2\n", "line 2: this line and line 1"),
        ("x,x\n1,2\n", "2 columns"),
        ('n,x\n"a,1\nb,2\n', "line 2: .*quote"),
        ("t,x\n", "no row of numbers"),
        ("t,xx\n0,1\n", "no column 'x'. Did you mean 'xx'"),
        ("\n", "empty"),
    ],
)
def test_what_is_doubtful_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        column(text)


@pytest.mark.parametrize(
    "labels", [("web", "flange", "skin"), ("N1", "N2", "N3"), ("min", "mean", "max"), ("a", "", "Max wind")]
)
def test_labelled_rows_are_no_summary(labels):
    assert column("name,x\n{},10\n{},20\n{},30\n".format(*labels)) == [10, 20, 30]


def test_a_first_row_of_nan_is_not_taken_for_units():
    first, second = column("t,x\nNaN,NaN\n1,2.125\n")
    assert math.isnan(first) and second == 2.125


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    st.lists(st.sampled_from([*"x,;\t \n\n\"'.-#|%[]\0", "1", "234", "e5", "nan", "sep=", "x\n"])).map(
        "".join
    )
)
def test_only_our_error_is_raised(text):
    with contextlib.suppress(InputError):
        assert all(isinstance(number, float) for number in column(text))

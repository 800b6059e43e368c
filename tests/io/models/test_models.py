"""MPS and LP files."""

import pytest

import jaxbaoa as jb
from tests.helpers import optimum, read
from tests.io.helpers import sample


@pytest.mark.parametrize(
    ("name", "old", "new", "cost"),
    [
        ("forced-set.lp", "x_ash = 1", "x_fir = 0", 13.5),
        ("forced-set.lp", "Bounds\n x_ash = 1", "c: x_ash = 1", 13.5),
        ("forced-set.lp", "Bounds\n x_ash = 1", "c: x_elm <= 0", 13.5),
        ("forced-set.lp", "Bounds\n x_ash = 1", "c: x_elm <= 1", 9),
        ("forced-set.lp", "Generals\nx_ash", "Binaries\nx_ash", 13.5),
        ("gurobi-brackets.lp", "x[elm]", "x[1,2]", 9),
        ("gurobi-brackets.lp", "x[elm]", "infra", 9),
        ("gurobi-brackets.lp", "x[elm]", "nancy", 9),
        ("gurobi-brackets.lp", "x[elm]", "bin", 9),
        ("gurobi-brackets.lp", "x[elm]", "end", 9),
        ("column-called-name.mps", "name", "RHS", 1),
        ("column-called-name.mps", "name", "objsense", 1),
        ("column-called-name.mps", "name obj 1", "name obj 1e25", 2),
        ("objsense-first.mps", "BV BND       x0", "FX BND x0 1", 5),
        ("objsense-first.mps", "BV BND       x1", "UP BND x1 0", 6),
        ("objsense-first.mps", "OBJSENSE\n MIN", "OBJSENSE MAXIMIZE", "maximizes"),
        ("objsense-first.mps", "OBJSENSE\n MIN", "*SENSE:Maximize", "maximizes"),
        ("objsense-first.mps", " MIN", " MAX", "maximizes"),
        ("repeated-term.lp", "hub + a >= 1", "hub + a - 1 >= 1", "not a"),
    ],
)
def test_models(name, old, new, cost):
    text = sample(name).replace(old, new)
    assert text != sample(name)
    if isinstance(cost, str):
        with pytest.raises(jb.InputError, match=cost):
            read(text)
    else:
        assert optimum(read(text)) == cost


@pytest.mark.parametrize(
    "lines",
    [
        "RHS\n one r 1\n two s 1\n",
        "RHS\n one r 1 s 1\nBOUNDS\n BV one a\n BV one b\n UP two a 0\n",
        "RHS\n one r 1 s 1\nBOUNDS\n BV one a\n BV two b\n",
    ],
)
def test_several_vectors_in_a_section(lines):
    start = "ROWS\n N o\n G r\n G s\nCOLUMNS\n a o 1 r 1\n b o 2 r 1\n b s 1\n"
    with pytest.raises(jb.InputError, match="two vectors 'one' and 'two'"):
        read(f"{start}{lines}ENDATA\n")


@pytest.mark.parametrize("name", ["bin", "gen", "Integer"])
@pytest.mark.parametrize(
    "listed", ["Binary\n{0}\ny", "Binaries\n{0} y", "bin\ny\n{0}", "bin\n {0} y"]
)
def test_a_variable_named_like_a_section_may_start_a_line(name, listed):
    text = f"Minimize\n{{0}} + 2 y\nSubject To\n{{0}} + y >= 1\n{listed}\nEnd\n".format(name)
    assert (read(text).column_names, read(text).costs.tolist()) == ((name, "y"), [1, 2])


def test_a_refused_model_gets_no_advice_about_points():
    with pytest.raises(jb.InputError, match=r"^(?!.*radius).*not a covering"):
        read("Minimize\n obj: x + 2 y\nSubject To\n c1: x - y >= 1\nBinary\n x y\nEnd\n")


@pytest.mark.parametrize(
    ("top", "costs"),
    [
        ("", [1, 2]),
        ("OBJNAME p\n", [7, 0]),
        ("NAME m\nOBJNAME\n p\n", [7, 0]),
        ("OBJNAME r\n", None),
    ],
)
def test_dollar_comments_and_the_name_of_the_objective(top, costs):
    rows = "ROWS\n N o $ the cost\n N p\n G r\n G $s\n"
    columns = "COLUMNS\n a o 1 p 7 $ two\n a r 1 $s 1\n $b o 2 $one\n $b r 1\n"
    text = f"{top}{rows}{columns}RHS\n R r 1 $s 1\nBOUNDS\n BV B a $ 0 or 1\n BV B $b\nENDATA\n"
    if costs is None:
        with pytest.raises(jb.InputError, match="OBJNAME names 'r'"):
            read(text)
    else:
        problem = read(text)
        assert (problem.costs.tolist(), problem.row_names) == (costs, ("r", "$s"))

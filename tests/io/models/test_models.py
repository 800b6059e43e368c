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

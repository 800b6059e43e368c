"""Pairs, lists and matrices."""

import pandas as pd
import pytest

import jaxbaoa as jb
from tests.formats.helpers import sample
from tests.helpers import ROOT, optimum, read


def test_a_comma_in_one_element():
    problem = read('set,element\na,"Paris, TX"\nb,"Austin, TX"\n')
    assert problem.row_names == ("Paris, TX", "Austin, TX")


def test_options_name_the_columns():
    text = "town,rent,depot,phone\nx,2,a,555\ny,2,a,555\ny,3,b,556\n"
    with pytest.raises(jb.InputError, match="--set-column"):
        read(text)
    for hints in ("depot", "Town", "rent"), (3, 1, 2):
        names = dict(zip(("set_column", "element_column", "cost_column"), hints, strict=True))
        problem = read(text, header=True, **names)
        assert (problem.column_names, problem.costs.tolist()) == (("a", "b"), [2, 3])
    with pytest.raises(jb.InputError, match="--sheet has no meaning"):
        read(sample("rows.txt"), sheet=1)


def test_names_last_or_beside_notes():
    frame = pd.read_csv(ROOT / "instances" / "depots-matrix.csv")
    assert optimum(read(frame[[*frame.columns[1:], frame.columns[0]]].to_csv(index=False))) == 8.5
    notes = ["", "ask again", *[""] * (len(frame) - 2)]
    assert optimum(read(frame.assign(notes=notes).to_csv(index=False))) == 8.5


def test_names_that_are_usual_words():
    assert read(",set,b\nx,1,0\ny,1,1\ncost,2,3\n").column_names == ("set", "b")
    assert read("a,set\na,y\nb,set\n").row_names == ("set", "y")

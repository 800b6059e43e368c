"""A table among titles, notes and totals."""

import pytest

import jaxbaoa as jb
from tests.helpers import read
from tests.io.helpers import trusted

ACROSS = "element,ash,elm,fir\na,1,1,0\nb,1,0,1\nc,1,1,1\ncost,5,1,2\n"
DOWN = "set,a,b,cost\nash,1,1,5\nelm,1,0,1\nfir,0,1,2\n"
LISTS = "set,elements,cost\nash,a;b,5\nelm,a,1\nfir,b,2\n"
PAIRS = "set,element,cost\nash,a,5\nash,b,5\nelm,a,1\nfir,b,2\n"


def indented(text):
    return "".join(f",,{line}\n" for line in text.splitlines())


@pytest.mark.parametrize("table", [ACROSS, DOWN, LISTS, PAIRS])
@pytest.mark.parametrize(
    "furnish",
    [
        lambda table: "Depot study\n\n" + indented(table),
        lambda table: "Depot study,,\nMade by,planning\n" + table,
        lambda table: ",Candidates\n" + table,
        lambda table: table + "\n\nall in euros\n",
        lambda table: table + "Source: the survey, second edition\n",
        lambda table: indented(table) + "* without tax\n",
        lambda table: table.replace("\n", ",,,1 = within reach\n", 1),
        lambda table: table.replace("\n", "\n---,---,---\n", 1),
        lambda table: (
            "## Depots\n"
            + "".join(f"| {line} |\n" for line in table.splitlines())
            .replace(",", " | ")
            .replace("\n", "\n|:--|--:|---|\n", 1)
        ),
    ],
)
def test_what_stands_around_a_table_is_skipped(table, furnish):
    assert trusted(furnish(table)) == 3


@pytest.mark.parametrize(
    "text",
    [
        ACROSS + "Total,3,2,2\n",
        ACROSS.replace("cost", "Sum,3,2,2\ncost"),
        ACROSS.replace("cost", "Total cost"),
        ",north,north,south\n" + ACROSS.replace("element", ""),
        DOWN + "Total,2,2,8\n",
        "set,a,b,Total,cost\nash,1,1,2,5\nelm,1,0,1,1\nfir,0,1,1,2\nTotal,2,2,4,8\n",
        LISTS + "Total,3,8\n",
        LISTS + "Grand total,,8\n",
        LISTS.replace("ash", "Total,3,8\nash"),
        PAIRS + "Total,4,13\n",
        PAIRS + "TOTAL,2,8\n",
    ],
)
def test_totals_that_add_up_are_skipped(text):
    assert trusted(text) == 3


def test_a_total_that_does_not_add_up_is_not_skipped():
    assert "'Total' looks like a total" in read(LISTS + "Total,a,7\n").warnings[0]
    assert read(LISTS + "Total,3,7\n").shape == (3, 4)
    with pytest.raises(jb.InputError, match="skip="):
        read(ACROSS + "Total,3,2,9\n")
    assert read(ACROSS.replace("cost,5,1,2", "Total,3,2,2"), cost_row="Total").costs[0] == 3


def test_skipping_a_note_at_the_left_keeps_its_line():
    text = indented(LISTS).replace(",,elm", "ash,,elm")
    assert "'ash' at the side" in read(text).warnings[0]
    assert trusted(text.replace("ash,,", "see map,,"), skip="see map") == 3


def test_an_element_that_nothing_covers_is_no_note():
    with pytest.raises(jb.InputError, match="no column covers row 'Hull'"):
        read("element,ash,elm\nEly,x,\nBath,x,x\nHull,,\n")
    with pytest.raises(jb.InputError, match="no column covers row 'Count'"):
        read("set,Ely,Bath,Count\nash,x,x,\nelm,,x,\n")
    assert read("element,ash,elm\nEly,x,\nBath,x,x\nKingston upon Hull,,\n").warnings

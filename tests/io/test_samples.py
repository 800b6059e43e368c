"""Files as people and their programs write them."""

import io
import os
from pathlib import Path

import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import optimum
from tests.io.helpers import COSTS, MARKS, SAMPLES, TREES, sample

OPTIMA = {
    9: "list-in-cell.csv list-in-cell-pandas.csv list-in-cell-semicolons.csv cost-first-column.csv "
    "pandas-default-header.csv gurobi-brackets.lp matrix-with-index.csv "
    "own-header.csv cost-then-elements.txt rows.txt",
    2: "universe-key.json elements-key.json pattern.mtx float-matrix.csv space-matrix.txt "
    "r-write-table.tsv list-of-lists.json set-per-line.csv hitting.hgr dominating.gr",
    1: "column-called-name.mps",
    3: "objsense-first.mps triples.txt",
    4: "repeated-term.lp",
    13.5: "forced-set.lp",
}


@pytest.mark.parametrize(
    ("name", "cost"), [(name, cost) for cost, names in OPTIMA.items() for name in names.split()]
)
def test_each_gives_its_optimum(name, cost):
    assert optimum(jb.load(SAMPLES[name])) == cost


@pytest.mark.parametrize(
    ("name", "option", "hints", "cost"),
    [
        ("sets-down-own-corner.csv", "--sets down", {"sets": "down"}, 2),
        ("sets-down-own-corner.csv", "--sets across", {"sets": "across"}, 3),
        ("unlabelled-cost-row.csv", "--cost-row 1", {"cost_row": 1}, 9),
        ("unlabelled-cost-row.csv", "--header", {"header": True}, 2),
        ("sets-first-layout.txt", "--format sets-first", {"format": "sets-first"}, 9),
        ("three-per-line.csv", "--format pairs", {"format": "pairs"}, 16),
        ("three-per-line.csv", "--format lines", {"format": "lines"}, 3),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(name, option, hints, cost, cli):
    assert option in cli("inspect", SAMPLES[name])[2]
    ((argument, value),) = hints.items()
    with pytest.raises(jb.InputError, match=f"{argument}={value!r}"):
        jb.load(SAMPLES[name])
    assert optimum(jb.load(SAMPLES[name], **hints)) == cost


def test_the_summary_says_what_was_read(cli):
    out = cli("solve", SAMPLES["sets-down-own-corner.csv"], "--sets", "down", "--population", 12)[1]
    assert "read as   matrix, sets down; every cost 1; the first set is ash = {a, b, c}" in out


def test_frames_and_open_files():
    pairs = pd.read_csv(SAMPLES["own-header.csv"])
    lists = pd.DataFrame({"elements": {s: list(own) for s, own in TREES.items()}, "cost": COSTS})
    with SAMPLES["own-header.csv"].open() as file:
        given = [pairs, pairs[::-1], lists, MARKS.T.assign(cost=COSTS), file]
        for source in [*given, io.StringIO(sample("own-header.csv"))]:
            problem = jb.load(source)
            assert (optimum(problem), sorted(problem.column_names)) == (9, list(TREES))
    for wrong in (3, TREES, sample("rows.txt"), file):
        with pytest.raises(jb.InputError):
            jb.load(wrong)


@pytest.mark.parametrize(
    ("name", "shape"),
    [("exact_001.hgr", (1185, 450)), ("exact_001.gr", (8340, 8340)), ("sc_157_0", (29, 157))],
)
def test_files_as_their_owners_wrote_them(name, shape):
    path = Path(os.environ.get("JAXBAOA_PUBLIC", "unset")) / name
    if not path.exists():
        pytest.skip(f"set JAXBAOA_PUBLIC to a folder with {name}")
    assert jb.load(path).shape == shape

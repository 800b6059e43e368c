"""Files as people and their programs write them. Most hold the five trees below."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jaxbaoa as jb
from tests.helpers import ROOT, optimum, read

SAMPLES = Path(__file__).with_name("samples")
TREES = {"ash": "abc", "birch": "cd", "cedar": "def", "elm": "af", "fir": "be"}
COSTS = {"ash": 7, "birch": 2, "cedar": 6.5, "elm": 3, "fir": 4}
MARKS = pd.DataFrame({s: {e: int(e in own) for e in "abcdef"} for s, own in TREES.items()})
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


def sample(name):
    return (SAMPLES / name).read_text()


def saved(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "cost"), [(name, cost) for cost, names in OPTIMA.items() for name in names.split()]
)
def test_each_gives_its_optimum(name, cost):
    assert optimum(jb.load(SAMPLES / name)) == cost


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
def test_a_doubt_names_the_option_that_settles_it(name, option, hints, cost):
    with pytest.raises(jb.InputError, match=option):
        jb.load(SAMPLES / name)
    assert optimum(jb.load(SAMPLES / name, **hints)) == cost


def test_the_summary_says_what_was_read(cli):
    out = cli("solve", SAMPLES / "sets-down-own-corner.csv", "--sets", "down", "--population", 12)[
        1
    ]
    assert "read as   matrix, sets down; every cost 1; the first set is ash = {a, b, c}" in out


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


def _zipped(file, *contents):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for k, content in enumerate(contents):
            archive.writestr(f"folder/{k}.txt", content)


def _tarred(file, content):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        entry = tarfile.TarInfo("a.txt")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))


PACKINGS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: saved(_zipped, data),
    lambda data: saved(_tarred, data),
]


@pytest.mark.parametrize("pack", PACKINGS)
def test_packed_files(pack):
    assert optimum(read(pack(sample("rows.txt").encode()))) == 9


def test_an_archive_of_two_is_refused():
    with pytest.raises(jb.InputError, match="2 files, not one"):
        read(saved(_zipped, "1 1 1 1 1", "1 1 1 1 1"))


def test_arrays():
    marks, costs = MARKS.to_numpy(), list(COSTS.values())
    assert optimum(read(saved(np.save, marks))) == 2
    assert optimum(read(saved(np.save, marks.T), sets="down")) == 2
    assert optimum(read(saved(sparse.save_npz, sparse.csr_array(marks)))) == 2
    assert optimum(read(saved(np.savez_compressed, A=marks.T, costs=costs))) == 9
    with pytest.raises(jb.InputError, match="never unpickled"):
        read(saved(np.save, marks.astype(object)))


def test_workbooks():
    def write(file):
        with pd.ExcelWriter(file) as book:
            MARKS.T.assign(cost=COSTS).to_excel(book, sheet_name="priced")
            MARKS.to_excel(book, sheet_name="plain", startrow=2, startcol=1)

    data = saved(write)
    with pytest.raises(jb.InputError, match="--sheet"):
        read(data)
    assert [optimum(read(data, sheet=sheet)) for sheet in ("priced", 2)] == [9, 2]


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


def test_frames_and_open_files():
    pairs = pd.read_csv(SAMPLES / "own-header.csv")
    lists = pd.DataFrame({"elements": {s: list(own) for s, own in TREES.items()}, "cost": COSTS})
    with (SAMPLES / "own-header.csv").open() as file:
        given = [pairs, pairs[::-1], lists, MARKS.T.assign(cost=COSTS), file]
        for source in [*given, io.StringIO(sample("own-header.csv"))]:
            problem = jb.load(source)
            assert (optimum(problem), sorted(problem.column_names)) == (9, list(TREES))
    for wrong in (3, TREES, sample("rows.txt"), file):
        with pytest.raises(jb.InputError):
            jb.load(wrong)


def test_covers(cli, tmp_path):
    def verify(instance, text, *flags):
        (tmp_path / "cover").write_text(text)
        status, out, err = cli("verify", SAMPLES / instance, tmp_path / "cover", *flags)
        return out if status < 2 else err

    counted = sample("count-first-cover.txt")
    assert "--cover-format list or --cover-format pace" in verify("rows.txt", counted)
    assert "valid, cost 9" in verify("rows.txt", counted, "--cover-format", "pace")
    assert "valid, cost 15.5" in verify("rows.txt", counted, "--cover-format", "list")
    assert "valid, cost 9" in verify("rows.txt", "0 1 0 1 1")
    assert "valid, cost 9" in verify("own-header.csv", "3\nbirch\nelm\nfir\n")
    assert "valid, cost 3" in verify("hitting.hgr", "c found by luck\n" + counted)
    assert "starts with the number" in verify("hitting.hgr", counted + "1\n")
    flags = "--cover-format", "pace", "--population", 12
    assert cli("solve", SAMPLES / "dominating.gr", *flags)[1] == "2\n2\n5\n"


@pytest.mark.parametrize(
    ("name", "shape"),
    [("exact_001.hgr", (1185, 450)), ("exact_001.gr", (8340, 8340)), ("sc_157_0", (29, 157))],
)
def test_files_as_their_owners_wrote_them(name, shape):
    path = Path(os.environ.get("JAXBAOA_PUBLIC", "unset")) / name
    if not path.exists():
        pytest.skip(f"set JAXBAOA_PUBLIC to a folder with {name}")
    assert jb.load(path).shape == shape

import gzip
import os
from pathlib import Path

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.problems.knapsack import catalog
from tests.helpers import read

ONE = "3 2 0\n10 7 4.5\n5 4 1\n2 2 3\n6 5\n"
TWO = f"2\n{ONE}2 1 9\n9 8\n3 3\n4\n"
PAIRS = "3 6\n10 5\n7 4\n4 1\n"
PISINGER = "knapPI_1\nn 3\nc 6\nz 14\ntime 0.00\n1,10,5,1\n2,7,4,0\n3,4,1,1\n-----\n\n"
MANY, SINGLE = ([10, 7, 4.5], [[5, 4, 1], [2, 2, 3]], [6, 5]), ([10, 7, 4], [[5, 4, 1]], [6])


def numbers(problem):
    return problem.values.tolist(), problem.weights.tolist(), problem.capacities.tolist()


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", " \r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").rstrip().encode("utf-16"),
        lambda text: gzip.compress(f"My problems\n\n{text}".encode()),
    ],
)
@pytest.mark.parametrize(
    ("text", "index", "expected", "optimum"),
    [
        (ONE, None, MANY, None),
        (f"1\n{ONE}", None, MANY, None),
        (TWO, 0, MANY, None),
        (TWO, 1, ([9, 8], [[3, 3]], [4]), 9),
        (PAIRS, None, SINGLE, None),
        (PAIRS.replace("3 6", "3\n6") + "1 0 1\n", None, SINGLE, 14),
        (PISINGER, None, SINGLE, 14),
        (PISINGER.replace("time 0.00\n", ""), None, SINGLE, 14),
        (PISINGER.replace(",", ";").replace("n 3\nc 6", '"n 3";;;\n"c 6";;;'), None, SINGLE, 14),
        (PISINGER.replace("c 6", "c 9") + PISINGER, 1, SINGLE, 14),
    ],
)
def test_layouts(text, index, expected, optimum, saved):
    problem = read(saved(text), "knapsack", index=index)
    assert (numbers(problem), jb.best_known(problem)) == (expected, optimum)
    assert problem.column_names[0] == 1


@pytest.mark.parametrize(
    ("text", "hints", "message"),
    [
        (TWO, {}, "has 2 problems; choose one with index"),
        (TWO, {"index": 2}, "index must be a whole number from 0 to 1"),
        (TWO[:-3], {"index": 0}, "ends in problem 1 of 0 to 1; it seems to be truncated"),
        (ONE + "7\n", {}, "line 6: the file goes on"),
        (PAIRS[:-4], {}, "ends in item 3 of 3"),
        (PAIRS + "1 2 1\n", {}, "line 5: .* only be a 0 or 1"),
        ("3\n1 10 5\n2 7 4\n3 4 1\n6\n", {}, "truncated"),
        (PAIRS.replace("7 4", "7 -4"), {}, "item 2 has a weight of -4"),
        (PAIRS.replace("7 4", "7 x"), {}, "line 3"),
        (PISINGER.replace("2,7,4,0\n", ""), {}, "expected 3 items"),
        ("9999999999 9999999999 0\n1 2 3\n", {}, "truncated"),
        ("", {}, "empty|must start with"),
        (PAIRS, {"budget": 3}, "budget.* has no meaning for a knapsack"),
    ],
)
def test_bad_files(text, hints, message):
    with pytest.raises(jb.InputError, match=message):
        read(text, "knapsack", **hints)


def test_without_the_format_the_error_names_it():
    with pytest.raises(
        jb.InputError, match="seems to be a knapsack, which needs format='knapsack'"
    ):
        read(TWO)
    with pytest.raises(jb.InputError, match=r"index=\.\.\. goes with format='knapsack'"):
        jb.load("demo", index=1)


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A folder that stands for OR-Library, with a file that the catalog takes for mknapcb1."""
    prints = [read(TWO, "knapsack", index=k).fingerprint for k in range(2)]
    entries = [catalog.Entry(f"mknapcb1-0{k}", 1, 2, 20 + k, x) for k, x in enumerate(prints)]
    monkeypatch.setattr(catalog, "entries", lambda: {entry.name: entry for entry in entries})
    monkeypatch.setenv("JAXBAOA_MIRROR", tmp_path.as_uri())
    monkeypatch.setenv("JAXBAOA_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("JAXBAOA_DATA", raising=False)
    (tmp_path / "mknapcb1.txt").write_text(TWO)
    return tmp_path / "mknapcb1.txt"


def test_a_name_is_downloaded_once(mirror):
    problem = jb.load("MKNAPCB1-01")
    assert (problem.name, jb.best_known(problem)) == ("mknapcb1-01", 21)
    mirror.unlink()
    assert numbers(jb.load("mknapcb1", index=0)) == MANY


def test_other_content_is_refused(mirror):
    mirror.write_text(TWO.replace("9 8", "9 7"))
    with pytest.raises(jb.InputError, match="its fingerprint differs"):
        jb.load("mknapcb1-00")


def test_pisingers_files_are_never_downloaded(monkeypatch):
    monkeypatch.delenv("JAXBAOA_DATA", raising=False)
    with pytest.raises(jb.InputError, match="OR-Library doesn't have Pisinger's"):
        jb.load("knapPI_1_100_1000_1")


@pytest.mark.slow
def test_the_catalog_has_the_public_files(monkeypatch):
    if not (folder := os.environ.get("JAXBAOA_KNAPSACK")):
        pytest.skip("set JAXBAOA_KNAPSACK to a folder with Chu and Beasley's and Pisinger's files")
    monkeypatch.setenv("JAXBAOA_DATA", folder)
    for file, entries in catalog.by_file().items():
        problem = jb.load(entries[-1].name)
        assert (problem.fingerprint, problem.shape) == (entries[-1].fingerprint, entries[-1][1:3])
        assert problem.stated_optimum in (None, entries[-1].value)
        with pytest.raises(jb.InputError, match="seems to be a knapsack"):
            jb.load(next(Path(folder).glob(f"{file}.*")))
    assert np.unique([x.fingerprint for x in catalog.entries().values()]).size == 291

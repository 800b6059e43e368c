"""What a reader skips is named, and warned about if it could have changed the problem."""

import json
import os
from pathlib import Path

import pytest

import jaxbaoa as jb
from tests.helpers import ROOT, read
from tests.io.helpers import SAMPLES

PAIRS = ["ash,a", "ash,b", "elm,a", "elm,b"]


def with_column(title, cells):
    lines = (f"{pair},{cell},{len(pair)}" for pair, cell in zip(PAIRS, cells, strict=True))
    return "\n".join([f"set,element,{title},cost", *lines])


@pytest.mark.parametrize(
    ("title", "cells", "example"),
    [
        ("covered", "1001", "'1' and '0'"),
        ("reachable", "YNNY", "'Y' and 'N'"),
        ("confirmed", ["x", "", "", "x"], "'x' and ''"),
        ("status", ["open", "open", "closed", "closed"], "'open' and 'closed'"),
        ("quality", ["good", "poor", "poor", "good"], "'good' and 'poor'"),
        ("km", [2, 40, 35, 3], "'2' and '40'"),
        ("distance", ["2 km", "40 km", "35 km", "3 km"], "'2 km' and '40 km'"),
        ("currency", ["EUR", "EUR", "USD", "USD"], "'EUR' and 'USD'"),
        ("running cost", [3, 3, 9, 9], "'3' and '9'"),
        ("also", ["b", "", "", "a"], "'b'"),
        ("notes", ["yes", "no", "no", "yes"], "'yes' and 'no'"),
    ],
)
def test_a_column_that_could_matter(title, cells, example):
    [warning] = read(with_column(title, cells)).warnings
    assert example in warning
    assert f"skip={title!r}" in warning
    assert read(with_column(title, cells), skip=title).warnings == []


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("phone", [555, 555, 556, 556]),
        ("region", ["north", "north", "south", "south"]),
        ("county", ["Kent", "Fife", "Kent", "Fife"]),
        ("id", [1, 2, 3, 4]),
        ("notes", ["", "ask again", "", "new"]),
        ("checked", "1111"),
        ("currency", ["EUR"] * 4),
    ],
)
def test_a_column_that_cannot_matter_is_only_named(title, cells):
    problem = read(with_column(title, cells), strict=True)
    assert problem.reading.endswith(f"skipped column {title!r}")


LISTS = "set,elements\nash,a;b\nelm,b;c\nfir,a;c\n"


@pytest.mark.parametrize(
    ("text", "hints", "doubt", "settled"),
    [
        (
            "site,town,km\nash,a,2\nash,b,40\nelm,a,35\nelm,b,3\n",
            {"set_column": "site", "element_column": "town", "cost_column": "none"},
            "'km' is skipped",
            {"skip": "km"},
        ),
        (LISTS.replace("set,elements", "Site,Reaches"), {"format": "lists"}, "header=True", None),
        ("Budget,100\n\n" + LISTS, {}, "has '100'", {"skip": "Budget"}),
        ("ash\n\n" + LISTS, {}, "line 1 ('ash') is skipped", None),
        (LISTS + "\nPrepared by,planning\n", {}, "stands apart", {"skip": "Prepared by"}),
        (LISTS + "draft,\n", {}, "no elements", {"skip": "draft"}),
        (
            LISTS + "Prices exclude tax and delivery\n",
            {},
            "as a note",
            {"skip": "Prices exclude tax and delivery"},
        ),
        (LISTS + "\nDepot,Cost\nash,1\nelm,2\nfir,3\n", {}, "second table", None),
        ("set,elements,,set,cost\nash,a;b,,ash,1\nelm,b,,elm,2\n", {}, "at the side", None),
    ],
)
def test_other_parts_that_could_matter(text, hints, doubt, settled):
    assert doubt in " ".join(read(text, **hints).warnings)
    if settled:
        assert read(text, **hints, **settled).warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "1 1\n5\n1 1\n",
        "5 2\n1 2 3\n1 4 5\n",
        "p hs 2 1\n1 2\n",
        '{"ash": ["a"], "elm": ["a", "b"]}',
        '[{"set": "ash", "element": "a"}]',
        "minimize\n cost: 3 x + 4 y\nsubject to\n a: x + y >= 1\nbinary\n x y\nend\n",
    ],
)
def test_titles_above_any_text_are_named(text):
    assert "skipped" not in read(text).reading
    assert read("My data\n\n# in May\n" + text).reading.endswith("skipped comments, line 1")
    assert read("\nMy data\nof May\n" + text).reading.endswith("skipped lines 2 to 3")


@pytest.mark.parametrize(
    ("text", "doubt", "skip"),
    [
        ("set,cost,available\nash,5,yes\nelm,1,no\nfir,2,yes\n", "'yes' and 'no'", "available"),
        ("set,cost,also\nash,5,c\nelm,1,a\nfir,2,\n", "such as 'c'", "also"),
        ("Budget,100\n\nset,cost\nash,5\nelm,1\nfir,2\n", "has '100'", "Budget"),
        ("set,cost\nash,5,,elm\nelm,1\nfir,2\n", "'elm' at the side", None),
        ("set,cost\nash,5\nelm,1\nfir,2\n\nset,price\nash,6\nelm,2\n", "second table", None),
    ],
)
def test_the_table_of_costs_is_accounted_for(text, doubt, skip, tmp_path):
    (path := tmp_path / "rents.csv").write_text(text)
    [warning] = read(LISTS, costs=path).warnings
    assert warning.startswith("in rents.csv, ")
    assert doubt in warning
    if skip:
        problem = read(LISTS, costs=path, skip=skip, strict=True)
        assert problem.costs.tolist() == [5, 1, 2]
        assert problem.reading.endswith(" of rents.csv")


def clean_files():
    files = [*(ROOT / "instances").glob("de*"), *SAMPLES.values()]
    for variable in ("JAXBAOA_PUBLIC", "JAXBAOA_DATA"):
        found = Path(os.environ.get(variable, "unset")).glob("*")
        files += [
            path for path in found if path.name.startswith(("exact", "sc_", "scp41", "scpe1"))
        ]
    return files


def test_no_false_alarm():
    warnings = {}
    for path in clean_files():
        try:
            warnings[path.name] = jb.load(path).warnings
        except jb.InputError:  # the ambiguous ones
            continue
    assert len(warnings) > 30
    assert {name: found for name, found in warnings.items() if found} == {}


@pytest.fixture
def doubtful(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("Sites of 2026\n" + with_column("covered", "1001"))
    return path


def test_warnings_stand_beside_the_answer(cli, doubtful, tmp_path):
    status, out, _ = cli("solve", doubtful, "--preset", "auto", "--out", tmp_path / "out.json")
    [warning] = json.loads((tmp_path / "out.json").read_text())["warnings"]
    assert status == 0
    assert (
        f"proved optimal for the problem as it was read, which is in doubt\nwarning   {warning}"
        in out
    )


def test_strict_makes_them_errors(cli, doubtful, tmp_path):
    for command in (["solve"], ["inspect"], ["sweep", "--out", tmp_path], ["verify", doubtful]):
        status, _, err = cli(command[0], doubtful, *command[1:], "--strict")
        assert (status, "error: sites has warnings" in err) == (2, True)
    assert cli("solve", doubtful, "--strict", "--skip", "covered", "--preset", "auto")[0] == 0


def test_inspect(cli, doubtful):
    status, out, _ = cli("inspect", doubtful)
    assert status == 0
    for line in [
        "instance  sites: 2 sets, 2 elements, 4 nonzeros",
        "roles     line 2: the header",
        "lines 3 to 6: pairs of a set and an element",
        "column 'cost': costs",
        "skipped   line 1 ('Sites of 2026')\n          column 'covered'",
        "sets      ash = {a, b}, cost 5",
        "warnings  column 'covered' is skipped",
    ]:
        assert line in out
    assert cli("inspect", "stn27")[1].endswith("warnings  none\n")

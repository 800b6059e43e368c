"""What a call may ask for, and the errors for what it may not."""

import json
import math

import pytest

import jaxbaoa as jb
from tests.helpers import ROOT, random_problem

DEPOTS = ROOT / "instances" / "depots-pairs.csv"


@pytest.mark.parametrize(
    ("fixings", "message"),
    [
        ({"exclude": ["north", "Mühle"]}, "none covers row 'Alder'"),
        ({"include": "east", "exclude": ["east"]}, "'east' is in both include and exclude"),
        ({"initial": ["north"]}, "leaves out row 'Cedar'"),
        ({"include": ["nowhere"]}, "include: there is no column 'nowhere'"),
        ({"distinct": 2}, "distinct is an option of preset hybrid or auto"),
    ],
)
def test_impossible_fixings(fixings, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(jb.load(DEPOTS), **fixings)


def test_fixings_as_flags(cli, tmp_path):
    def solve(*flags):
        return json.loads(cli("solve", DEPOTS, "--preset", "auto", "--json", *flags)[1])

    first = solve("--include", "east,west", "--exclude", "north", "--out", tmp_path / "first.json")
    assert (first["best_columns"], first["config"]["exclude"]) == (
        ["east", "west", "Mühle"],
        ["north"],
    )
    again = solve("--initial", tmp_path / "first.json", "--distinct", 2)
    assert (again["best_cost"], len(again["alternatives"])) == (8.5, 2)
    everything = cli("solve", DEPOTS, "--include", "north,south,west")[1]
    assert "8.5, proved optimal" in everything


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "best"}, "unknown rule 'best'; choose from STD, COM, PS, ELIT, ELITR"),
        ({"transfer": 3}, "S1, S2, S3, S4, V1, V2, V3, V4"),
        ({"preset": "x"}, "paper, printed"),
        ({"populaton": 5}, "unknown option 'populaton'.*population"),
        ({"population": 0}, "population must be a whole number from 1"),
        ({"iterations": 2.5}, "iterations must be a whole number"),
        ({"runs": 0}, "runs must be"),
        ({"seed": -1}, "seed must be"),
        ({"alpha": math.nan}, "alpha must be a finite number"),
        ({"lower": 1, "upper": -1}, "must be below upper"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"feedback": "no"}, "feedback must be true or false"),
        ({"population": 2 * 10**9}, "lower population"),
        ({"runs": 2 * 10**9}, "lower runs"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(random_problem(0), **options)


def test_a_frozen_move_is_warned_about():
    with pytest.warns(UserWarning, match="freezes the move"):
        jb.configure(mu=0.5)

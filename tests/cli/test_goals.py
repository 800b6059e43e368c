"""Goals on the command line: the summary, a curve, the pictures, and `verify`."""

import json

import pytest

TOWNS = "name,x,y,people\nAsh,0,0,10\nBirch,3,0,20\n$Cedar^$,6,0,40\nDale,20,0,25\nElm,40,0,5\n"


@pytest.fixture
def towns(tmp_path):
    (path := tmp_path / "towns.csv").write_text(TOWNS)
    return path, "--radius", 3, "--weights", "people"


def test_the_summary_says_what_is_covered_what_is_left_and_by_whom(cli, towns):
    status, out, _ = cli("solve", *towns, "--max-sets", 2)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert {
        "goal cover the most weight with at most 2 sets",
        "covered 95 of 100 (95.00%), in 4 of 5 elements",
        "left 1 element, weighing 5: Elm",
        "bound at most 95 can be covered, proved optimal",
    } <= set(lines)
    assert lines[-3:] == ["set cost alone", "Birch 1 70", "Dale 1 25"]


@pytest.mark.parametrize(
    ("flag", "limits"), [("--budget", "3,1,2"), ("--max-sets", "1,2,3"), ("--share", "0.5,0.95,1")]
)
def test_several_limits_give_a_curve(cli, towns, flag, limits):
    curve = json.loads(cli("solve", *towns, flag, limits, "--json")[1])["curve"]
    assert [(x["best_cost"], x["covered_weight"]) for x in curve] == [(1, 70), (2, 95), (3, 100)]
    rows = [line.split() for line in cli("solve", *towns, flag, limits)[1].splitlines()[-3:]]
    assert [row[4] for row in rows] == ["70.00%", "95.00%", "100.00%"]


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--max-sets", 4, "--include", "Birch,$Cedar^$"], "Birch"),
        (["--max-sets", "1,2"], "coverage against cost"),
    ],
)
def test_plot_writes_a_map_or_a_curve(cli, towns, tmp_path, flags, text):
    picture = tmp_path / "picture.svg"
    assert cli("solve", *towns, *flags, "--plot", picture)[0] == 0
    assert text in picture.read_text()


def test_verify_checks_the_goal(cli, towns, tmp_path):
    plan = tmp_path / "plan.json"
    cli("solve", *towns, "--max-sets", 2, "--out", plan)
    status, out, _ = cli("verify", towns[0], plan, *towns[1:], "--max-sets", 2)
    assert (status, "95" in out) == (0, True)
    (names := tmp_path / "plan.txt").write_text("Birch\nDale\n")
    for flags, fault in (("--max-sets", 1), "more than max_sets"), (("--share", 0.96), "below"):
        status, out, err = cli("verify", towns[0], names, *towns[1:], *flags)
        assert (status, fault in out + err) == (1, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", 9, "--share", 0.5], "conflict"),
        (["--budget", 9, "--preset", "paper"], "preset auto"),
        (["--demands", 99], "demands 99 columns"),
        (["--budget", 9, "--plot", "map.png"], "points"),
    ],
)
def test_errors(cli, flags, message):
    status, _, err = cli("solve", "demo", *flags)
    assert (status, message in err) == (2, True)

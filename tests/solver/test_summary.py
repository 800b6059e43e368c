import pytest

from jaxbaoa.runtime.run import Status
from jaxbaoa.solver.summary import progress_line


def lines_of(out):
    return {line[:10].strip(): line[10:] for line in out.splitlines() if line[0] != " "}


def test_auto_gives_a_plan_and_no_statistics(cli):
    lines = lines_of(cli("solve", "demo", "--preset", "auto")[1])
    assert [name for name in lines if name != "read as"] == [
        "instance",
        "cost",
        "bound",
        "stopped",
        "cover",
    ]
    assert (lines["cost"], lines["bound"]) == ("584 (the best known is 584)", "584, proved optimal")
    assert lines["stopped"].endswith("since no cover costs less")


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--time-limit", 0], "at the time limit"),
        (["--target", 9999], "at the target"),
        (["--iterations", 0], "with --time-limit it searches on"),
        (["--iterations", 0, "--time-limit", 999], "as --iterations or --patience asked"),
    ],
)
def test_it_says_why_it_stopped(cli, flags, why, no_proofs):
    lines = lines_of(cli("solve", "demo", "--preset", "auto", "--runs", 2, *flags)[1])
    assert why in lines["stopped"]
    assert lines["runs"].startswith("2, of which the worst cost")
    assert ", gap " in lines["bound"]


def test_the_progress_line():
    assert progress_line(Status(0.1, 1e9, 1e9 - 20)).endswith("gap 2e-06%")
    assert progress_line(Status(0.1, 211.0)) == "cost 211"
    assert progress_line(Status(0.1, 200.0, 199.0)) == "cost 200, bound 199, gap 0.50%"
    assert progress_line(Status(1.0, 0.0, 0.0)) == "cost 0, bound 0, gap 0.00%"

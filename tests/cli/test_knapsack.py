import json

import pytest

from tests.helpers import SMALL, flags, random_knapsack

READ = "--format", "knapsack", "--index", "1"


@pytest.fixture
def file(tmp_path):
    lines = [[2]]
    for problem in map(random_knapsack, range(2)):
        lines += [[30, 3, 0], problem.values, *problem.weights, problem.capacities]
    (tmp_path / "bags.txt").write_text("\n".join(" ".join(map(str, line)) for line in lines))
    return tmp_path / "bags.txt"


def test_solve_and_verify(file, cli, tmp_path):
    status, out, _ = cli(
        "solve", file, *READ, *flags(SMALL), "--out", stored := tmp_path / "x.json"
    )
    report, problem = json.loads(stored.read_text()), random_knapsack(1)
    value = problem.value([item - 1 for item in report["best_columns"]])
    assert (status, report["instance"], report["best_value"]) == (0, "bags-01", value)
    assert f"best      {value:.0f}" in out
    assert f"best solution: valid, value {value:.0f}" in cli("verify", file, stored, *READ)[1]
    report["runs"][0]["value"] += 1
    stored.write_text(json.dumps(report | {"best_columns": list(range(1, 31))}))
    status, out, _ = cli("verify", file, stored, *READ)
    assert (status, "DOESN'T FIT" in out, "WRONG VALUE" in out) == (1, True, True)


def test_inspect(file, cli):
    assert "bags-01: 30 items, 3 capacities" in cli("inspect", file, *READ)[1]


@pytest.mark.parametrize("words", [["--unicost"], ["--export", "x.csv"], ["--preset", "auto"]])
def test_flags_of_set_covering_are_refused(file, cli, words):
    status, _, err = cli("solve", file, *READ, *words)
    assert (status, "set covering" in err) == (2, True)


def test_a_sweep_takes_all_problems_of_a_file(file, cli, tmp_path):
    command = "sweep", file, *flags(SMALL), "--runs", 2, "--out"
    assert cli(*command, tmp_path / "all", *READ[:2])[1].startswith("4 runs")
    assert cli(*command, tmp_path / "one", *READ)[1].startswith("2 runs")

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import jaxbaoa as jb
from tests.helpers import ROOT, SMALL, python

QUICK = ("--population", 12, "--iterations", 6)


def test_summary(cli):
    status, out, err = cli("solve", "demo", "--runs", 3, *QUICK)
    costs = jb.solve(jb.load("demo"), runs=3, **SMALL).costs
    lines = dict(line.split(maxsplit=1) for line in out.splitlines() if " " in line.strip())
    assert (status, err) == (0, "")
    assert [float(lines[k]) for k in ("best", "worst")] == [costs.min(), costs.max()]
    assert float(lines["mean"]) == pytest.approx(costs.mean(), abs=1e-3)
    assert lines["CV"] == f"{100 * costs.std(ddof=1) / costs.mean():.2f}%"
    assert lines["RPD"].startswith(f"{100 * (costs.min() - 584) / 584:.2f}% best")
    assert "cpu" in lines["device"]


def test_json_out_and_verify(cli, tmp_path):
    file = tmp_path / "result.json"
    status, out, _ = cli("solve", "demo", "--runs", 2, "--seed", 4, "--json", "--out", file, *QUICK)
    report, result = json.loads(out), jb.solve(jb.load("demo"), runs=2, seed=4, **SMALL)
    assert status == 0
    assert report == json.loads(file.read_text())
    assert report["best_columns"] == (result.best_columns + 1).tolist()
    assert [(run["seed"], run["cost"]) for run in report["runs"]] == [
        (4, result.costs[0]),
        (5, result.costs[1]),
    ]
    fixed = (
        "format_version",
        "instance",
        "rows",
        "columns",
        "best_known",
        "lower_bound",
        "evaluations",
    )
    assert [report[name] for name in fixed] == [1, "demo", 200, 1000, 584, None, 168]
    assert set(report["seconds"]) == {"load", "compile", "solve"}
    assert cli("verify", "demo", file)[0] == 0

    for change, status, finding in [
        ({"best_cost": 1}, 1, "WRONG COST"),
        ({"best_columns": report["best_columns"][1:]}, 1, "NOT A COVER"),
        ({"best_columns": [0]}, 2, "are 1 to 1000"),
        ({"format_version": 2}, 2, "upgrade"),
        ({"runs": 3}, 2, "neither a list"),
    ]:
        file.write_text(json.dumps(report | change))
        seen = cli("verify", "demo", file)
        assert seen[0] == status
        assert finding in seen[1] + seen[2]
    file.write_text("# mine\n" + ", ".join(map(str, report["best_columns"])))
    assert cli("verify", "demo", file)[1] == f"cover: valid, cost {report['best_cost']}\n"


def test_unicost(cli, tmp_path):
    report = json.loads(
        cli("solve", "demo", "--unicost", "--json", "--out", tmp_path / "r", *QUICK)[1]
    )
    assert report["best_cost"] == len(report["best_columns"])
    assert report["best_known"] is None
    assert cli("verify", "demo", tmp_path / "r")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.txt"], "nowhere.txt"),
        (["demo", "--rule", "x"], "STD, COM, PS, ELIT, ELITR"),
        (["demo", "--runs", "0"], "runs must be"),
        (["demo", "--colour"], "--colour"),
        (["demo", "--out", "no/such/folder.json"], "cannot write"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, out, err = cli("solve", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_help_imports_nothing_heavy():
    program = """
import sys
from jaxbaoa.cli import main
try:
    main(["solve", "--help"])
finally:
    assert not {"jax", "numpy", "pandas", "scipy"} & set(sys.modules)
"""
    assert "--time-limit" in python("-c", program)


def test_a_small_problem_is_solved_without_jax():
    program = """
import sys
from jaxbaoa.cli import main
try:
    main(["solve", sys.argv[1], "--preset", "auto"])
finally:
    assert not {"jax", "pandas", "scipy.optimize"} & set(sys.modules)
"""
    assert "8.5, proved optimal" in python("-c", program, ROOT / "instances" / "depots-pairs.csv")


@pytest.mark.slow
def test_a_repeat_compiles_nothing_even_after_two_processes_wrote_at_once(tmp_path):
    def programs(*arguments):
        python("-m", "jaxbaoa", "solve", "demo", *QUICK, *arguments, env=where)
        return {(file.name, file.stat().st_ino) for file in (tmp_path / "programs").iterdir()}

    where = {"JAXBAOA_CACHE": str(tmp_path)}
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda seed: programs("--seed", seed), (1, 2)))
    first = {(file.name, file.stat().st_ino) for file in (tmp_path / "programs").iterdir()}
    assert [name.split("-")[0] for name, _ in first] == ["baoa"]
    assert programs("--transfer", "S1", "--seed", 3, "--runs", 4) == first
    if os.name == "posix":
        assert (tmp_path / "programs").stat().st_mode & 0o077 == 0


HOSTILE = ["\x1b[2Jred", "a\nbound     0", "b\rc\x9b\u202e"]


@pytest.mark.parametrize(
    "words",
    [
        ["solve", "--preset", "auto", "--distinct", 2],
        ["solve", "--max-sets", 2],
        ["solve", "--max-sets", "1,2"],
        ["solve", "--preset", "auto", "--cover-format", "list"],
        ["solve", "--demands", 2],
        ["solve", "--include", "\x1b"],
        ["inspect"],
    ],
)
def test_names_reach_a_terminal_as_text(cli, tmp_path, words):
    (file := tmp_path / "sets.json").write_text(json.dumps({x: [x + "'"] for x in HOSTILE}))
    shown = "".join(cli(words[0], file, *words[1:])[1:])
    assert (shown.replace("\n", "").isprintable(), "\nbound     0" in shown) == (True, False)
    assert "\\x1b" in shown


def test_a_redirected_cover_is_read_back_whatever_its_names_and_the_encoding(cli, tmp_path):
    file, cover = tmp_path / "sets.json", tmp_path / "cover"
    file.write_text(json.dumps({name: [k] for k, name in enumerate(["Łódź", *HOSTILE])}))
    words = "-m", "jaxbaoa", "solve", file, "--preset", "auto", "--cover-format", "list"
    listed = python(*words, env={"PYTHONIOENCODING": "cp1252"}, encoding="utf-8")
    cover.write_text(listed, "utf-8")
    assert (listed[:5], cli("verify", file, cover)[1]) == ("Łódź\n", "cover: valid, cost 4\n")

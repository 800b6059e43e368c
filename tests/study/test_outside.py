"""Runs that go out of a study, and runs that come into it."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import SMALL, random_problem

# Seed 0 reaches scp41's optimum after 40 evaluations, and seed 1 never does.
ROWS = pd.DataFrame(
    [
        (0, 10, 0.1, 600),
        (0, 20, 0.2, 610),
        (0, 40, 0.4, 429),
        (0, 100, 1.0, 500),
        (1, 10, 0.1, 700),
        (1, 60, 0.6, 433),
        (1, 100, 1.0, 433),
    ],
    columns=["seed", "evaluations", "seconds", "cost"],
).assign(method="<b>rival", instance="scp41")


def test_histories_have_a_row_for_each_improvement(tmp_path):
    runs = jb.sweep("demo", tmp_path, preset="paper,ga", runs=2, seed=4, **SMALL)
    rows = jb.read_histories(tmp_path)
    assert [*rows] == ["method", "instance", "seed", "evaluations", "seconds", "cost"]
    history = jb.solve(jb.load("demo"), preset="ga", seed=5, **SMALL).history[0]
    costs, iterations = np.unique(history, return_index=True)
    own = rows[(rows["method"] == "ga") & (rows["seed"] == 5)]
    assert own["cost"].tolist() == costs[::-1].tolist()
    assert own["evaluations"].tolist() == (12 * (iterations[::-1] + 1)).tolist()
    last = rows.groupby(["method", "seed"]).last()
    assert last["cost"].tolist() == runs["cost"].tolist()
    assert (last["seconds"].to_numpy() <= runs["seconds"]).all()


def test_a_copy_of_a_method_ties_with_it_in_the_report(tmp_path, caplog):
    options = {"runs": 3, "population": 12, "evaluations": 84}
    before = jb.sweep("demo", tmp_path, **options)
    rows = jb.read_histories(tmp_path).assign(method="copy")
    for _ in range(2):
        runs = jb.add_runs(tmp_path, rows, evaluations=84)
    assert runs["method"].tolist() == [*before["method"], *["copy"] * 3]
    assert jb.sweep("demo", tmp_path, **options).equals(runs)
    assert not caplog.text
    back = jb.read_histories(tmp_path).query("method == 'copy'").reset_index(drop=True)
    pd.testing.assert_frame_equal(back, rows, check_dtype=False)
    page = jb.report(tmp_path).read_text("utf-8")
    assert "the methods tie exactly" in page
    assert "budgets differ" not in page
    assert "The runs of copy were added from outside" in page


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("lacking", [[], ["evaluations"], ["seconds"]])
def test_expected_running_times(tmp_path, lacking):
    jb.add_runs(tmp_path, ROWS.drop(columns=lacking).sample(frac=1, random_state=0))
    assert "<b>" not in jb.report(tmp_path).read_text("utf-8")
    table = pd.read_csv(tmp_path / "tables" / "running-times.csv", na_values="not applicable")
    assert table["successes"].tolist() == [1, 2, 2]
    for name, times in {"evaluations": [140, 50, 50], "seconds": [1.4, 0.5, 0.5]}.items():
        np.testing.assert_allclose(table[f"ERT in {name}"], np.nan if name in lacking else times)


def test_a_budget_cuts_and_extends_the_runs(tmp_path):
    short = jb.add_runs(tmp_path / "short", ROWS, evaluations=50)
    assert short[["cost", "evaluations_done"]].values.tolist() == [[429, 50], [700, 50]]
    long = jb.add_runs(tmp_path / "long", ROWS, time_limit=2)
    assert long[["cost", "evaluations_done", "seconds"]].values.tolist() == [
        [429, 100, 2],
        [433, 100, 2],
    ]


def test_improvements_alone_get_a_notice_of_the_budget(tmp_path, caplog):
    jb.add_runs(tmp_path / "whole", ROWS)
    assert not caplog.text
    jb.add_runs(tmp_path / "improvements", jb.read_histories(tmp_path / "whole"))
    assert "give add_runs the budget" in caplog.text


def test_two_runs_under_one_seed_get_a_notice(tmp_path, caplog):
    jb.add_runs(tmp_path, ROWS.drop(columns="seconds").assign(seed=0))
    assert "comes back to evaluations that it had before" in caplog.text


def test_rows_as_logs_have_them(tmp_path):
    rows = ROWS.astype({"seed": str}).assign(seconds=pd.to_timedelta(ROWS["seconds"], "s"), note="")
    rows.loc[0, ["evaluations"]], rows["cost"] = 0, rows["cost"].replace(700, np.inf)
    jb.add_runs(tmp_path, pd.concat([rows, rows]).astype({"method": "category"}))
    found = jb.read_histories(tmp_path)[["seed", "evaluations", "seconds", "cost"]]
    assert found.values.tolist() == [[0, 1, 0.1, 600], [0, 40, 0.4, 429], [1, 60, 0.6, 433]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS.to_dict(), "takes a pandas DataFrame, not dict"),
        (ROWS.drop(columns="seed"), "has no column seed"),
        (ROWS.drop(columns=["evaluations", "seconds"]), "no column evaluations or seconds"),
        (ROWS[:0], "has no rows"),
        (ROWS.replace({433: np.nan}), "in row 5 of the frame, cost must be"),
        (ROWS.assign(cost=-ROWS["cost"]), "cost must be 0 or more"),
        (ROWS.assign(seed=0.5), "seed must be a whole number, not 0.5"),
        (ROWS.assign(method=None), "method must be a name"),
        (ROWS.replace({0.6: "soon"}), "seconds must be 0 or more, not 'soon'"),
        (ROWS.replace({0.6: np.nan}), "with seed 1 needs its evaluations or its seconds in every"),
        (ROWS.replace({0.6: 0.01}), "the seconds fall as the evaluations rise"),
        (ROWS.replace({433: 428}), "costs 428, but no cover costs less than 429"),
        (ROWS.assign(cost=np.inf), "has no cover"),
        (ROWS.assign(instance="scp41.txt"), "no instance named 'scp41.txt'"),
    ],
)
def test_bad_rows_add_nothing(tmp_path, rows, message):
    with pytest.raises(jb.InputError, match=message):
        jb.add_runs(tmp_path, rows)
    assert [*tmp_path.iterdir()] == []


def test_other_runs_under_a_stored_name_are_refused(tmp_path):
    jb.sweep("demo", tmp_path, runs=1, **SMALL)
    jb.add_runs(tmp_path, ROWS)
    with pytest.raises(jb.InputError, match="with other costs"):
        jb.add_runs(tmp_path, ROWS.replace({433: 434}))
    for rows, budget in ((ROWS.assign(method="V3-ELIT"), None), (ROWS, 100)):
        with pytest.raises(jb.InputError, match="give these runs another name"):
            jb.add_runs(tmp_path, rows, evaluations=budget)
    assert (
        len(jb.add_runs(tmp_path, ROWS.assign(seed=ROWS["seed"] * 2, instance="demo", cost=999)))
        == 5
    )


def test_iohinspector_loads_the_export(tmp_path, cli):
    iohinspector = pytest.importorskip("iohinspector")
    fractional, study = random_problem(0, costs="fractional"), tmp_path / "study"
    fractional.name = "../Łódź 1.dat"
    jb.sweep(["demo", fractional], study, transfer="S1,V3", runs=3, **SMALL)
    jb.add_runs(study, ROWS)
    runs = jb.add_runs(study, ROWS.drop(columns="evaluations").assign(method="timed"))
    status, _, err = cli("export", study, "--out", tmp_path / "ioh")
    assert (status, "count no evaluations: timed" in err) == (0, True)
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    names = {"algorithm_name": "method", "function_name": "instance", "run_id": "seed"}
    found = (
        manager.load(True, True)
        .drop("instance")
        .to_pandas()
        .rename(columns=names | {"raw_y": "cost"})
    )
    found["seed"] -= 1
    keys = ["method", "instance", "seed"]
    ends = found.groupby(keys)[["best_y", "evals"]].first()
    expected = runs.query("method != 'timed'").groupby(keys)[["cost", "evaluations_done"]].first()
    assert ends.values.tolist() == expected.values.tolist()
    ours = jb.read_histories(study).query("method != 'timed'")
    for key, own in ours.groupby(keys):
        theirs = found.groupby(keys).get_group(key).sort_values("evaluations")
        at = np.searchsorted(theirs["evaluations"], own["evaluations"], "right") - 1
        assert theirs["cost"].to_numpy()[at].tolist() == own["cost"].tolist()
        assert theirs["cost"].iloc[0] == ours.loc[ours["instance"] == key[1], "cost"].max()


def test_an_export_replaces_an_earlier_one_and_nothing_else(tmp_path):
    jb.add_runs(tmp_path / "two", pd.concat([ROWS, ROWS.assign(method="other")]))
    jb.add_runs(tmp_path / "one", ROWS)
    out = jb.export(tmp_path / "two", tmp_path / "out")
    (foreign := out / "method-2" / "IOHprofiler_f7.json").write_text(json.dumps({"suite": "BBOB"}))
    jb.export(tmp_path / "one", out)
    assert [*(out / "method-2").rglob("*.*")] == [foreign]
    with pytest.raises(jb.InputError, match="unknown format 'coco'"):
        jb.export(tmp_path / "one", out, format="coco")

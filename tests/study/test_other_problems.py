"""Studies of knapsacks and of a user's objectives."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from jaxbaoa.problems.instance import InBatches
from jaxbaoa.runtime import jobs
from jaxbaoa.study import executors
from tests.helpers import CLIMB, SMALL, hidden_pattern, matches, random_knapsack

BAGS = [random_knapsack(seed, name=f"bag{seed}") for seed in range(2)]
STUDY = SMALL | {"runs": 3}


def _drift(key, swarm, params):
    return swarm.best_position[None] + swarm.uniform(key) - 0.5


@pytest.fixture
def computed(monkeypatch):
    """The names of the problems of the tasks that have been computed."""
    names, compute = [], executors.compute

    def noting(bundle, *others):
        names.extend(task.problem.name for task in bundle)
        return compute(bundle, *others)

    monkeypatch.setattr(executors, "compute", noting)
    return names


def test_a_study_holds_the_users_values_and_resumes(tmp_path, computed):
    runs = jb.sweep(BAGS, tmp_path, **STUDY)
    results = [jb.solve(bag, **STUDY) for bag in BAGS]
    assert runs["cost"].tolist() == [x for result in results for x in result.values]
    assert runs["last_improvement"][:3].tolist() == results[0].history.argmax(axis=1).tolist()
    assert (runs["maximize"].all(), set(runs["method"])) == (True, {"V3-STD"})
    histories = jb.read_histories(tmp_path).groupby(["instance", "seed"])["cost"]
    assert histories.last().tolist() == runs["cost"].tolist()
    assert histories.diff().min() > 0
    assert jb.sweep(BAGS, tmp_path, **STUDY).equals(runs)
    assert sorted(computed) == ["bag0", "bag1"]


@pytest.mark.parametrize(
    ("maximize", "best_known", "costs", "rpd", "best"),
    [
        (True, 200, [190, 202], [5, -1], 202),
        (True, None, [-10, -12], [0, 20], -10),
        (False, None, [-10, -8], [0, 20], -10),
        (False, 0, [0.25, 0], [25, 0], 0),
        (True, [np.nan, 200], [190, 100], [5, 50], 190),
        (True, 0.95, [float(np.float32(0.95))], [0], float(np.float32(0.95))),
    ],
)
def test_rpd_is_how_much_worse_a_run_is(maximize, best_known, costs, rpd, best):
    facts = {"instance": "x", "method": "a", "fingerprint": "", "problem": "binary", "seconds": 1}
    facts |= {"iterations_done": 1, "last_improvement": 0, "maximize": maximize}
    runs = pd.DataFrame(facts | {"cost": costs, "best_known": np.float64(best_known)})
    tables = jb.tables(runs)
    assert tables["rpd"]["mean RPD"][0] == np.mean(rpd)
    assert tables["best"][["best cost", "best RPD"]].values.tolist() == [[best, min(rpd)]]


@pytest.mark.slow
@pytest.mark.parametrize("host", [False, True])
def test_an_edit_or_other_data_keep_their_runs_apart(tmp_path, host, computed, caplog):
    def scaled(bits, pattern):
        return factor * matches(bits, pattern)

    def problem(seed):
        return jb.Binary(scaled, 30, hidden_pattern(seed).data, host=host)

    factor = 1
    first = problem(0)
    before = jb.sweep(first, tmp_path, **STUDY)["cost"]
    assert jb.sweep([problem(1), problem(0)], tmp_path, **STUDY)["instance"].nunique() == 2
    factor = 2
    runs = jb.sweep(first, tmp_path, **STUDY)
    assert runs["cost"][runs["instance"] == computed[-1]].tolist() == (2 * before).tolist()
    assert (len(set(computed)), len(runs), first.name) == (3, 9, "scaled")
    assert caplog.text.count("kept apart") == 2
    jb.sweep(first, tmp_path, **STUDY)
    assert len(computed) == 3


@pytest.mark.slow
def test_one_report_compares_methods_on_all_kinds(tmp_path, computed):
    problems = [jb.load("demo"), BAGS[0], hidden_pattern(best_known=30)]
    options = {"move": {"aoa": "aoa", "mine": _drift}, "preset": ["paper", CLIMB], **STUDY}
    runs = jb.sweep(problems, tmp_path, **options)
    assert runs.groupby("method")["instance"].nunique().tolist() == [3, 3, 3]
    assert (len(jb.sweep(problems[::-1], tmp_path, **options)), len(computed)) == (27, 9)
    page = jb.report(tmp_path).read_text("utf-8")
    assert ("on 3 instances" in page or "over 3 instances" in page, "cheapest" in page) == (
        True,
        False,
    )
    results = pd.read_csv(tmp_path / "tables/results.csv", index_col="instance")
    by_method = runs[runs["instance"] == "bag0"].groupby("method")["cost"].max()
    assert [results.loc["bag0", f"{x} best"] for x in by_method.index] == by_method.tolist()
    times = pd.read_csv(tmp_path / "tables/running-times.csv")
    assert (
        times["ERT in evaluations"].astype(str).str[0].str.isdigit() == times["successes"].gt(0)
    ).all()


def test_runs_go_out_and_come_in_with_their_direction(tmp_path):
    jb.sweep(BAGS[0], tmp_path, **STUDY)
    rows = {"method": "rival", "instance": "bag0", "seed": 0, "evaluations": [1, 5, 7, 9]}
    runs = jb.add_runs(tmp_path, pd.DataFrame(rows | {"cost": [-np.inf, 40, 70, 60]}))
    assert runs.loc[runs["method"] == "rival", ["cost", "maximize"]].values.tolist() == [[70, True]]
    out = jb.export(tmp_path, tmp_path / "ioh")
    about = [json.loads(path.read_bytes()) for path in out.glob("*/*.json")]
    (rival,) = (x for x in about if x["algorithm"]["name"] == "rival")
    assert rival["maximization"]
    assert rival["scenarios"][0]["runs"][0]["best"] == {"evals": 7, "y": 70, "x": []}


@pytest.mark.slow
@pytest.mark.parametrize("problems", [BAGS, [hidden_pattern(k, name=f"p{k}") for k in range(2)]])
def test_instances_and_options_share_a_batch(tmp_path, monkeypatch, problems):
    options = STUDY | {"transfer": ["V3", "S1"], "workers": 1}
    alone = jb.sweep(problems, tmp_path / "alone", **options)
    monkeypatch.setattr(jobs, "batching_on", lambda *_: InBatches())
    monkeypatch.setattr(executors, "_fills_batches", lambda *_: True)
    assert jb.sweep(problems, tmp_path / "batch", **options)["cost"].equals(alone["cost"])


@pytest.mark.slow
def test_dask_takes_every_kind(tmp_path):
    distributed = pytest.importorskip("distributed")
    on_host = jb.Binary(
        lambda bits, x: x["weight"][bits].sum(),
        30,
        pd.DataFrame({"weight": range(30)}),
        host=True,
        name="host",
    )
    problems = [BAGS[0], jb.Binary(lambda bits, _: bits.sum(), 30, name="jax"), on_host]
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **where) as cluster:
        there = jb.sweep(problems, tmp_path / "there", scheduler=cluster.scheduler_address, **STUDY)
    here, columns = jb.sweep(problems, tmp_path / "here", **STUDY), ["cost", "fingerprint"]
    assert (len(there), there[columns].equals(here[columns])) == (9, True)

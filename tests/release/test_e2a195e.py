"""A program written against release e2a195e: every name, argument, flag and JSON field."""

import json
import logging

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from tests.helpers import ROOT, SMALL, flags, python

NUMBERS = {"lower": -2, "upper": 2, "moa_min": 0.1, "moa_max": 0.9, "alpha": 4, "epsilon": 1e-7}
NUMBERS |= {"mu": 0.3, "threshold": 0.4, "elites": 3}
OPTIONS = {"move": "AOA", "transfer": "v3", "rule": "elit", "repair": "greedy", "prune": "index"}
OPTIONS |= {"kernel": "auto", **NUMBERS, **SMALL}
HYBRID = {"core": 10, "lanes": 4, "generations": 1, "patience": 1}
DEPOTS = ROOT / "instances" / "depots.json"


def test_problems():
    matrix = sparse.csr_array([[1, 0], [1, 1]])
    problem = jb.Problem(matrix, costs=[3, 2], name="p", row_names="ab", column_names="xy")
    sets, costs = {"x": ["a", "b"], "y": ["b"]}, {"x": 3, "y": 2}
    same = jb.Problem.from_sets(sets=sets, costs=costs, elements=["a"], name="p")
    assert (same.fingerprint, same.name, same.shape) == (problem.fingerprint, "p", (2, 2))
    assert (problem.matrix.format, problem.matrix.dtype) == ("csc", bool)
    assert (list(problem.row_names), list(problem.column_names)) == (["a", "b"], ["x", "y"])
    assert (problem.costs.tolist(), problem.unicost().costs.tolist()) == ([3, 2], [1, 1])
    assert (problem.cost(cover=[1]), problem.uncovered(cover=[False, True])) == (2, ["a"])
    assert (jb.best_known(problem=jb.load("demo")), jb.best_known(problem)) == (584, None)
    assert jb.load(source=DEPOTS, format="json").shape == (6, 5)
    assert issubclass(jb.InputError, ValueError)


def test_solve_and_its_result():
    problem = jb.load("demo")
    how = {"time_limit": 600, "target": 1, "progress": lambda share, best: None, "workers": 1}
    result = jb.solve(
        problem,
        runs=2,
        seed=3,
        preset="paper",
        devices=jax.devices(),
        feedback=None,
        **how,
        **OPTIONS,
    )
    assert isinstance(result, jb.Result)
    assert (result.seeds.tolist(), result.iterations.tolist()) == ([3, 4], [6, 6])
    assert result.covers.shape == (2, 1000)
    assert result.best_cost == result.costs.min() == problem.cost(result.best_columns)
    assert result.best_names == (result.best_columns + 1).tolist()
    for history in (
        result.history,
        result.mean_history,
        result.diversity,
        result.iteration_seconds,
    ):
        assert history.shape == (2, 7)
    assert (result.lower_bound, result.gap, result.optimal) == (None, None, False)
    assert (result.evaluations, result.interrupted, result.problem) == (168, False, problem)
    assert {"load", "compile", "solve"} <= set(result.seconds)
    assert "cpu" in result.device
    assert result.config.items() >= NUMBERS.items()
    assert result.to_dict()["best_cost"] == result.best_cost


def test_the_hybrids_options():
    result = jb.solve(jb.load(DEPOTS), preset="hybrid", **HYBRID)
    assert result.config.items() >= HYBRID.items()
    assert result.lower_bound <= result.best_cost == 8.5
    assert result.optimal == (result.gap == 0)
    params = jb.configure("hybrid", **HYBRID).params
    assert (params.core, params.generations, params.patience) == (10, 1, 1)


def test_studies(tmp_path):
    seen = []
    how = {"piece_runs": 1, "shard": (0, 1), "scheduler": None, "workers": 1, "format": None}
    runs = jb.sweep(
        instances=["demo"],
        out=tmp_path,
        runs=2,
        seed=1,
        unicost=True,
        progress=lambda share, text: seen.append((share, text)),
        transfer=["S1", "V3"],
        **how,
        **SMALL,
    )
    assert (runs.attrs["failures"], runs["seed"].tolist(), seen[-1][0]) == ([], [1, 2, 1, 2], 1)
    assert jb.read_runs(folder=tmp_path).equals(runs)
    names = {"costs", "rpd", "time", "comparison", "best", "published", "tests", "friedman"}
    assert set(jb.tables(runs=runs)) >= names
    assert jb.report(folder=tmp_path) == tmp_path / "report.html"


def test_the_pure_layer_and_plug_ins():
    def drift(key, swarm, params):
        assert isinstance(swarm, jb.Swarm)
        assert isinstance(params, jb.Params)
        return swarm.positions + params.alpha * swarm.uniform(key, stream=1) - swarm.progress

    def accept(key, swarm, cheaper):
        return cheaper | (swarm.uniform_each(key, stream=1) < 0.5)

    problem, move = jb.load(DEPOTS), jb.Move(propose=drift, accept=accept, columnwise=True)
    instance = jb.prepare(problem=problem)
    config = jb.configure(preset="paper", move=move, **NUMBERS, **SMALL).replace(
        alpha=jnp.float32(1)
    )
    assert isinstance(config, jb.Config)
    assert (config.params.alpha, config.params.elites, config.params.iterations) == (1, 3, 6)
    assert (config.params.core, config.params.generations, config.params.patience) == (0, 0, 0)
    shared = {"instance": instance, "config": config}
    first = jax.eval_shape(jb.init, key=jax.random.key(0), **shared)
    second, record = jax.eval_shape(jb.step, state=first, **shared)
    assert (type(second), type(record), record.mean_cost.dtype) == (jb.State, jb.Record, "float32")
    state, records = jax.jit(jb.run)(key=jax.random.key(0), **shared)
    assert (state.iteration, state.population.shape) == (6, (12, len(state.best_cover)))
    assert state.best_cost == problem.cost(state.best_cover[:5]) == records.best_cost[-1]
    assert records.mean_cost.shape == records.diversity.shape == (7,)


def test_a_blank_swarm():
    swarm = jb.Swarm.blank(size=3, columns=5)
    assert swarm.positions.shape == swarm.bits.shape == (3, 5)
    assert swarm.costs.shape == swarm.ranking.shape == (3,)
    assert swarm.best_position.shape == swarm.best_bits.shape == swarm.columns.shape == (5,)
    assert swarm.iteration == swarm.progress == 0


def test_minimize():
    numbers = {name: NUMBERS[name] for name in ("moa_min", "moa_max", "alpha", "epsilon", "mu")}
    found = jb.minimize(
        f=jnp.sum, lower=0, upper=1, dimensions=2, runs=2, seed=1, move="aoa", **numbers, **SMALL
    )
    assert isinstance(found, jb.Minimum)
    assert (found.positions.shape, found.history.shape) == ((2, 2), (2, 7))
    assert found.best_value == found.values.min() == pytest.approx(np.sum(found.best_position))


def test_the_solve_and_verify_commands(cli, tmp_path):
    how = {"runs": 2, "seed": 1, "preset": "paper", "time_limit": 600, "target": 0, "workers": 1}
    files = {"format": "json", "out": tmp_path / "cover.json"}
    status, out, _ = cli(
        "solve", DEPOTS, "--feedback", "--unicost", "--json", *flags(how | files | OPTIONS)
    )
    report = json.loads(out)
    fields = """format_version instance rows columns fingerprint config best_cost best_columns
        best_known lower_bound gap optimal runs evaluations seconds device interrupted"""
    assert (status, report["format_version"], report["best_cost"]) == (0, 1, 2)
    assert set(report) >= set(fields.split())
    assert set(report["runs"][0]) >= {"seed", "cost", "columns", "iterations"}
    assert cli("verify", DEPOTS, files["out"], "--format", "json", "--unicost")[0] == 0
    assert cli("solve", DEPOTS, "--preset", "hybrid", *flags(HYBRID))[0] == 0
    assert "--no-feedback" in cli("solve", "--help")[1]


def test_the_sweep_command(cli, tmp_path):
    (tmp_path / "study.toml").write_text("runs = 1")
    how = {"out": tmp_path, "config": tmp_path / "study.toml", "seed": 1, "preset": "paper"}
    how |= {"time_limit": 600, "target": 0, "format": "json", "piece_runs": 2, "workers": 1}
    words = ["--feedback", "--unicost", "--shard", "0/1", *flags(how | OPTIONS)]
    assert cli("sweep", DEPOTS, *words)[0] == 0
    assert jb.read_runs(tmp_path)[["seed", "cost"]].values.tolist() == [[1, 2]]
    described = cli("sweep", "--help")[1]
    assert all(f"--{name} " in described for name in (*HYBRID, "runs", "scheduler"))


def test_the_instances_commands(cli, tmp_path, caplog):
    random = {"rows": 5, "columns": 9, "density": 0.5, "max_cost": 3, "seed": 1}
    file = {"format": "columns", "out": tmp_path / "mine.txt"}
    assert cli("instances", "generate", "random", *flags(random | file))[0] == 0
    assert jb.load(file["out"], "columns").shape == (5, 9)
    assert cli("instances", "generate", "stn", "--dimension", 2)[1].startswith("12 9")
    assert cli("instances", "fetch", "stn9")[0] == 0
    assert "scp41" in cli("instances", "list")[1]
    assert python("-m", "jaxbaoa", "--version") == f"jaxbaoa {jb.__version__}\n"
    (tmp_path / "old.csv").write_bytes("set,element\né,a\n".encode("cp1252"))
    with caplog.at_level(logging.WARNING, "jaxbaoa"):
        jb.load(tmp_path / "old.csv")
    assert any(record.name.startswith("jaxbaoa") for record in caplog.records)

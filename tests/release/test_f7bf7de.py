"""A program written against release f7bf7de: every name, argument, flag and JSON field that it
added, and the files that it stored. The files in `f7bf7de/` are never regenerated.
"""

import io
import json
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import ROOT, SMALL, flags, slow

STORED = Path(__file__).with_name("f7bf7de")
DEPOTS = ROOT / "instances" / "depots.json"
MATRIX = [[1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]]
NAMES = {"row_names": list("wxyz"), "column_names": list("abc")}
POINTS = "name,x,y,people\np,0,0,5\nq,1,0,2\nr,9,0,4\n"
SITES = "name,x,y\ns,0,1\nt,9,1\n"
LISTS = "set,elements\na,x/y\nb,y/Total\nold,x\n"
PARTS = dict.fromkeys(["gifts", "pricing", "control", "plateaus", "restarts"], False)


def start(key, instance, params):
    return jnp.full(instance.shape[1], 0.1)


def ask(key, chances, instance, params):
    return jb.uniform(key, (params.population, len(chances))) < chances[None], chances


def tell(key, chances, covers, costs, instance, params):
    return chances + params.rate * (covers[costs.argmin()] - chances)


# The user's method in the stored study. An edit would make it another method.
LEARN = jb.Method(
    name="learn",
    init=start,
    ask=ask,
    tell=tell,
    metrics=lambda chances: {"most": chances.max()},
    options={"rate": 0.2},
)
# The sweeps of `demo` that made the stored study, with two runs each.
SWEEPS = [
    {"preset": LEARN, "rate": [0.2, 0.5], **SMALL},
    {"preset": {"mine": {"preset": "paper", "transfer": "TV2"}, "new": "adaptive"}, **SMALL},
    {"selector": "q", **SMALL},
]


def test_load(tmp_path):
    (tmp_path / "costs.csv").write_text("set,cost\na,2\nb,3\n")
    hints = {"skip": ["old"], "split": "/", "literal": True, "strict": True}
    problem = jb.load(io.StringIO(LISTS), costs=tmp_path / "costs.csv", **hints)
    assert (problem.row_names, problem.costs.tolist()) == (("x", "y", "Total"), [2, 3])
    assert not problem.warnings
    assert jb.load(nx.path_graph(3), format="edges").shape[1] == 3
    (tmp_path / "sites.csv").write_text(SITES)
    goal = {"weights": "people", "demands": 1, "max_sets": 1}
    near = {"radius": 2, "sites": tmp_path / "sites.csv", "metric": "euclidean"}
    problem = jb.load(io.StringIO(POINTS), **near, **goal)
    assert (problem.radius, problem.max_sets, problem.weights.tolist()) == (2, 1, [5, 2, 4])


def test_problems_with_a_goal():
    named = {"costs": [2, 3, 4], "name": "three", **NAMES, "weights": [1, 2, 3, 4], "budget": 5}
    points, sites = [[0, 0], [2, 0], [4, 0], [9, 0]], [[1, 0], [3, 0], [9, 1]]
    sets = {"a": ["w", "x"], "b": ["x", "y"], "c": ["z"]}
    problems = [
        jb.Problem(MATRIX, **named),
        jb.Problem.from_sets(sets, [2, 3, 4], weights=[1, 2, 3, 4], budget=5),
        jb.Problem.from_points(points=points, sites=sites, radius=1, metric="euclidean", **named),
        jb.Problem.from_distances(distances=9 - 8 * np.array(MATRIX), radius=1, **named),
    ]
    for problem in problems:
        assert (problem.matrix.toarray().tolist(), problem.budget) == (MATRIX, 5)
        assert (problem.covered_weight(cover=["a"]), problem.fault(cover=["a"])) == (3, "")
        assert problem.fault(["b", "c"])
    other = jb.Problem(MATRIX).replace(costs=[1, 1, 2], share=0.25, demands=2)
    assert (other.share, other.demands.tolist(), other.radius) == (0.25, [2] * 4, None)


def test_the_result_of_a_goal():
    problem = jb.Problem(MATRIX, [2, 3, 4], **NAMES, weights=[1, 2, 3, 4], budget=5)
    result = jb.solve(problem, preset=None)
    assert (result.covered_weight, result.upper_bound, result.lower_bound) == (6, 6, None)
    assert (list(result.uncovered), result.contributions) == (["z"], {"a": 1, "b": 3})


def test_the_options():
    moves = [jb.configure(move="woa"), jb.configure(move="de", F=0.4, CR=0.7)]
    numbers = moves[1].params.F, moves[1].replace(CR=0.5).params.CR
    assert numbers == (np.float32(0.4), 0.5)
    for name in ("X1", "Z4", "TS1", "TZ4"):
        assert jb.transfers.NAMES[jb.configure().replace(transfer=name).params.transfer] == name
    for name in ("q", "sarsa", "bandit", "random"):
        assert jb.configure(selector=name).plan != jb.configure(selector=f"{name}80").plan
    params = jb.configure("adaptive", evaluations=36, population=12, **PARTS).params
    assert (params.population, params.iterations) == (12, 2)
    assert [getattr(params, name) for name in PARTS] == [False] * 5


def test_the_instance_and_the_operators():
    instance, key = jb.prepare(jb.Problem(MATRIX, [2, 3, 4])), jax.random.key(0)
    (m, n), params = instance.shape, jb.configure().params
    assert isinstance(instance, jb.Instance)
    assert (instance.row_count, instance.real_rows.sum(), len(instance.real_rows)) == (4, 4, m)
    assert (instance.column_count, instance.real_columns.sum(), instance.costs.sum()) == (3, 3, 9)
    bits = jb.to_bits(columns=jnp.array([[0, 1]]), n=n)
    counts = jb.coverage(instance=instance, bits=bits)
    assert counts[0, :4].tolist() == [1, 2, 1, 0]
    assert jb.gains(instance=instance, rows=counts == 0)[0, :3].tolist() == [0, 0, 1]
    assert jb.cheapest_columns(instance=instance, count=2)[1].tolist() == [0, 1]
    assert jb.Swarm.of(bits, jnp.ones(1), bits[0], 1, 4, instance=instance).diversity == 0
    swarm = jb.Swarm.blank(size=5, columns=n, instance=instance)
    assert swarm.instance is instance

    @jax.eval_shape
    def results():
        given, x = {"key": key, "swarm": swarm, "params": params}, swarm.positions
        varying = jb.transfers.time_varying(transfer=jb.transfers.V3, start=2, end=0.1)
        return [
            jb.moves.woa(**given),
            jb.moves.de(**given),
            *(getattr(jb.transfers, f"{a}{k}")(positions=x) for a in "XZ" for k in (1, 2, 3, 4)),
            varying(x, swarm=swarm),
            jb.uniform(key=key, shape=(5, n), stream=1),
        ]

    assert [result.shape for result in results] == [(5, n)] * 12


def test_a_rule_that_steers():
    def steer(key, swarm, params, memory):
        best = swarm.best_bits
        return jb.Steering(leader=best, transfer=0, support=best, metrics={"t": memory}), memory + 1

    rule = jb.Rule(
        function=lambda key, chance, swarm, params, memory: chance < memory,
        init=lambda key, swarm, params: jnp.float32(5),
        steer=steer,
        columnwise=True,
    )
    given = {"key": jax.random.key(0), "swarm": jb.Swarm.blank(1, 1), "params": None}
    steering, memory = rule.steering(**given, memory=rule.start(**given))
    bits, _ = rule.step(**given, chance=jnp.full((1, 1), 5.5), memory=memory)
    assert (steering.metrics["t"], memory, bits.tolist()) == (5, 6, [[True]])
    assert jb.Move(jb.moves.aoa, accept=lambda *given: given[2], accepts_ties=True).accepts_ties


def test_a_method():
    result = jb.solve(jb.load("demo"), preset=LEARN, rate=0.5, **SMALL)
    assert result.metrics["most"][0, 0] == pytest.approx(0.55)
    given = jax.random.key(0), jb.prepare(jb.load("demo")), jb.configure(LEARN, **SMALL)
    assert list(jax.eval_shape(jb.init, *given).metrics) == ["most"]


@pytest.mark.slow
def test_own_repair_prune_and_improve():
    def repair(key, instance, bits, params):
        return jb.repair(instance, bits)

    def prune(key, instance, bits, params):
        return jb.prune(instance, bits)

    own = jb.solve(jb.load("demo"), repair=repair, prune=prune, improve=prune, **SMALL)
    np.testing.assert_array_equal(own.covers, jb.solve(jb.load("demo"), **SMALL).covers)


@pytest.mark.slow
def test_minimize_takes_a_moves_options():
    options = {"dimensions": 2, "move": "de", "F": 0.5, "CR": 0.9, "iterations": 50}
    assert jb.minimize(lambda x: (x**2).sum(), -1, 1, **options).best_value < 1e-3


def test_the_flags_for_reading(cli, tmp_path):
    path, costs, cover = tmp_path / "lists.csv", tmp_path / "costs.csv", tmp_path / "cover.json"
    path.write_text(LISTS)
    costs.write_text("set,cost\na,2\nb,3\n")
    words = [*flags({"costs": costs, "skip": "old", "split": "/"}), "--literal", "--strict"]
    assert "a = {x, y}" in cli("inspect", path, *words)[1]
    assert cli("solve", path, *words, "--preset", "auto", "--out", cover)[0] == 0
    assert json.loads(cover.read_text())["warnings"] == []
    assert "valid, cost 5" in cli("verify", path, cover, *words)[1]
    assert cli("sweep", path, *words, "--preset", "auto", "--runs", 1, "--out", tmp_path)[0] == 0
    assert jb.read_runs(tmp_path)["cost"].tolist() == [5]


def test_the_flags_and_json_fields_of_a_goal(cli, tmp_path):
    path, sites, plan = tmp_path / "points.csv", tmp_path / "sites.csv", tmp_path / "plan.json"
    path.write_text(POINTS)
    sites.write_text(SITES)
    near = {"radius": 2, "sites": sites, "metric": "euclidean", "weights": "people", "demands": 1}
    for limit in ({"max_sets": 1}, {"budget": 1}, {"share": 0.5}):
        words = flags(near | limit)
        assert cli("inspect", path, *words)[0] == cli("solve", path, *words, "--out", plan)[0] == 0
        assert cli("verify", path, plan, *words)[0] == 0
        report = json.loads(plan.read_text())
        assert report["goal"] == limit | {"demands": 1}
        assert (report["covered_weight"], report["runs"][0]["covered_weight"]) == (7, 7)
        assert (report["total_weight"], report["contributions"]) == (11, [7])
        assert (report["uncovered"], report["uncoverable"]) == (["r"], [])
        assert report["upper_bound"] == (None if "share" in limit else 7)
    picture = tmp_path / "curve.svg"
    curve = json.loads(
        cli("solve", path, *flags(near), "--budget", "1,2", "--json", "--plot", picture)[1]
    )
    assert [point["covered_weight"] for point in curve["curve"]] == [7, 11]
    assert (curve["format_version"], picture.exists()) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "config"),
    [
        (["--preset", "adaptive", *(f"--no-{name}" for name in PARTS)], PARTS),
        (["--preset", "adaptive", *(f"--{name}" for name in PARTS)], dict.fromkeys(PARTS, True)),
        (["--selector", "q", "--improve", "none"], {"selector": "q"}),
    ],
)
def test_the_flags_of_methods(words, config, cli, tmp_path):
    report = json.loads(cli("solve", DEPOTS, *words, *flags(SMALL), "--json")[1])
    assert report["config"].items() >= config.items()
    assert cli("sweep", DEPOTS, *words, *flags(SMALL), "--runs", 1, "--out", tmp_path)[0] == 0
    assert jb.read_runs(tmp_path)[list(config)].to_dict("records") == [config]


def test_a_stored_result_opens(cli):
    words = flags({"radius": 2000, "weights": "people", "max_sets": 2})
    assert cli("verify", ROOT / "instances/places.csv", STORED / "result.json", *words)[0] == 0


def test_a_stored_study_opens_whole():
    stored, runs = pd.read_csv(STORED / "study" / "runs.csv"), jb.read_runs(STORED / "study")
    assert (len(runs), runs["metric_most"].count()) == (10, 4)
    assert "mine" in jb.tables(runs, focus="mine")["tests"].to_string()
    # That release wrongly gave a named method's name as its preset.
    stored["preset"] = stored["preset"].replace({"mine": "paper", "new": "adaptive"})
    runs = pd.read_csv(io.StringIO(runs[stored.columns].to_csv(index=False)))
    pd.testing.assert_frame_equal(runs, stored, check_dtype=False)


@pytest.mark.slow
def test_a_stored_study_gives_a_report(cli, tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    page = Path(jb.report(folder, focus="mine")).read_text("utf-8")
    assert cli("report", folder, "--focus", "mine")[0] == 0
    assert "learn" in page


@pytest.mark.parametrize("options", [SWEEPS[0], *map(slow, SWEEPS[1:])])
def test_a_stored_study_is_resumed_without_repeating_a_run(options, tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    if "rate" in options and jax.__version__ != jb.read_runs(folder)["jax_version"][0]:
        pytest.skip("a user's method is known by its traced program, which differs between JAXes")
    runs = jb.sweep("demo", folder, runs=2, **options)
    # Only a preset that has a new revision since may run again.
    known_by = runs.columns.intersection(
        ["preset", "revision", "rate", "transfer", "selector", "seed"]
    )
    assert len(runs.drop_duplicates(known_by)) == len(runs) >= 10

"""Preset `auto`, and the wishes and alternatives that go with it."""

import json
import math
import time

import numpy as np
import pytest
from scipy import linalg, optimize

import jaxbaoa as jb
from jaxbaoa.problem import exact, generators, milp
from jaxbaoa.runtime import compiler, request
from tests.helpers import COSTS, ROOT, assert_sound, minimal_covers, random_problem

DEPOTS = ROOT / "instances" / "depots-pairs.csv"


def tangled(seed, costs):
    """With duplicate and dominated rows and columns, and a second part."""
    rng, (m, n) = np.random.default_rng(seed), [(8, 10), (20, 40), (30, 75)][seed % 3]
    matrix = random_problem(seed, m, n, density=0.15).matrix.toarray()
    matrix = np.hstack([matrix, matrix[:, :3], matrix[:, 3:6] & (rng.random((m, 3)) < 0.7)])
    matrix = np.vstack([matrix, matrix[:2], matrix[2:4] | matrix[4:6]])
    matrix = linalg.block_diag(matrix, 1 - np.eye(3))
    return jb.Problem(matrix, COSTS[costs](rng, matrix.shape[1]))


def by_milp(problem, include, exclude):
    """Huge costs are a count first and a remainder second, and HiGHS can tell those apart."""
    n, costs = problem.shape[1], problem.costs
    found = optimize.milp(
        costs - 10**9 + 1000 if costs.min() >= 10**9 else costs,
        constraints=optimize.LinearConstraint(problem.matrix.astype(float), lb=1),
        integrality=1,
        bounds=(np.isin(range(n), include), ~np.isin(range(n), exclude)),
        options={"mip_rel_gap": 0},
    )
    return None if found.x is None else problem.cost(found.x > 0.5)


@pytest.mark.parametrize("costs", COSTS)
def test_small_problems_are_proved_with_no_compilation(costs, monkeypatch):
    monkeypatch.setattr(compiler, "compiled", lambda *_: pytest.fail("compiled"))
    for seed in range(12):
        problem, rng = tangled(seed, costs), np.random.default_rng(seed)
        some = rng.permutation(problem.shape[1]).tolist()
        wishes = {"include": some[: seed % 2], "exclude": some[1 : 1 + seed % 4]}
        if (expected := by_milp(problem, **wishes)) is None:
            with pytest.raises(jb.InputError, match=r"none covers row \d"):
                jb.solve(problem, preset="auto", **wishes)
            continue
        result = jb.solve(problem, preset="auto", **wishes)
        assert_sound(problem, result)
        assert result.optimal
        assert result.lower_bound == result.best_cost == pytest.approx(expected, 1e-14)


@pytest.mark.parametrize("costs", COSTS)
def test_a_starved_finish_claims_nothing_false(costs, monkeypatch):
    for name in ("_TINY", "_MOST_NODES", "_MILP_WORK"):
        monkeypatch.setattr(exact, name, 1)
    monkeypatch.setattr(request, "_SMALL", (0, 0))
    for seed in (2, 5):
        problem = tangled(seed, costs)
        result = jb.solve(problem, preset="auto", iterations=0, generations=0)
        best = by_milp(problem, [], [])
        assert result.lower_bound <= best * (1 + 1e-15)
        assert not result.optimal or result.best_cost == pytest.approx(best, 1e-14)


@pytest.mark.parametrize("time_limit", [None, 1000])
def test_the_finish_proves_what_the_bound_cannot(time_limit, monkeypatch):
    monkeypatch.setattr(request, "_SMALL", (0, 0))
    demo = jb.load("demo")
    assert not jb.solve(demo, preset="hybrid", patience=3).optimal
    result = jb.solve(demo, preset="auto", time_limit=time_limit)
    assert (result.best_cost, result.optimal, result.evaluations > 0) == (584, True, True)
    assert_sound(demo, result)


def test_highs_is_stopped_when_asked_and_starts_again():
    hard, easy = generators.steiner(5), jb.Problem(1 - np.eye(3))
    until = time.perf_counter() + 1.5
    question = milp.Question(hard.matrix, hard.costs, math.inf, 10**6, None, False)
    assert milp.ask(question, lambda: time.perf_counter() > until) == milp.Answer()
    answer = milp.ask(question._replace(matrix=easy.matrix, costs=easy.costs), lambda: False)
    assert (answer.cover.sum(), answer.bound) == (2, pytest.approx(2))


@pytest.mark.parametrize("preset", ["auto", "hybrid"])
def test_alternatives_are_the_cheapest_covers(preset):
    problem = random_problem(3, 14, 12, "wide", 0.3)
    result = jb.solve(problem, preset=preset, distinct=5, exclude=[0])
    allowed = [cover for cover in minimal_covers(problem) if not cover[0]]
    assert list(map(problem.cost, result.alternatives)) == sorted(map(problem.cost, allowed))[:5]
    assert result.alternatives[0] == result.best_names
    assert len({*map(tuple, result.alternatives)}) == 5
    assert jb.solve(jb.Problem(np.eye(2)), preset=preset, distinct=5).alternatives == [[0, 1]]


def test_alternatives_of_a_large_problem():
    problem = generators.random_problem(300, 2000, 0.01, seed=1)
    result = jb.solve(problem, preset="hybrid", distinct=20, patience=1)
    found = list(map(problem.indices, result.alternatives))
    costs = list(map(problem.cost, found))
    assert (len({*map(tuple, found)}), costs) == (20, sorted(costs))
    assert costs[-1] < 1.01 * costs[0]
    assert not any(map(problem.uncovered, found))


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ({"exclude": ["north", "Mühle"]}, "none covers row 'Alder'"),
        ({"include": "east", "exclude": ["east"]}, "'east' is in both include and exclude"),
        ({"initial": ["north"]}, "leaves out row 'Cedar'"),
        ({"include": ["nowhere"]}, "include: there is no column 'nowhere'"),
        ({"distinct": 2}, "distinct is an option of preset hybrid or auto"),
    ],
)
def test_impossible_wishes(wishes, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(jb.load(DEPOTS), **wishes)


def test_wishes_as_flags(cli, tmp_path):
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

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa.algorithms import adaptive, subgradient
from jaxbaoa.algorithms.adaptive import ADAPTIVE, Leader
from tests.helpers import assert_sound, random_problem, slow

PROBLEM, KEY, P = random_problem(4, 60, 250, density=0.05), jax.random.key(0), 16
PARTS = ("gifts", "pricing", "control", "plateaus", "restarts")


def params_of(**options):
    return jb.configure("adaptive", **{"population": P} | options).params


@pytest.mark.parametrize(
    ("least", "idle", "off", "winner", "next_idle"),
    [
        (9, 3, None, 7, 0),
        (9, 99, None, 7, 0),
        (10, 3, None, 7, 4),
        (10, 3, "plateaus", None, 4),
        (11, 3, None, None, 4),
        (11, 99, None, 1, 0),
        (11, 99, "restarts", None, 100),
    ],
)
def test_who_leads_next(least, idle, off, winner, next_idle):
    """The leader costs 10. Individuals 5 and 7 are the cheapest, and 0 and 1 are scouts."""
    covers, costs = np.eye(P + 1, dtype=bool), np.full(P, 20.0)
    costs[[5, 7]] = least
    old, swarm = Leader(covers[P], 10.0, idle), jb.Swarm.of(covers[:P], costs, covers[P], 1, 9)
    params = params_of(**{off: False} if off else {})
    new = adaptive.next_leader(old, swarm, jnp.arange(P) / P, params)
    expected = (P, 10) if winner is None else (winner, costs[winner])
    assert (new.cover.argmax(), new.cost, new.idle) == (*expected, next_idle)


def test_drops_follow_success_within_their_limits():
    assert adaptive.adapted(10.0, 0.0, 100) < adaptive.adapted(10.0, 0.15, 100) == 10
    assert adaptive.adapted(10.0, 1.0, 100) == pytest.approx(10 * np.exp(0.15))
    assert (adaptive.adapted(3.0, 0.0, 100), adaptive.adapted(10.0, 1.0, 10)) == (3, 6)


def drawn(chance, **options):
    """The leader, its steering and the bits of 400 individuals, if every chance is `chance`."""
    instance, params = jb.prepare(PROBLEM), params_of(population=400, **options)
    leader = np.pad(jb.solve(PROBLEM, preset="auto").covers[0], (0, 6))
    costs = np.full(400, PROBLEM.costs @ leader[:250])
    swarm = jb.Swarm.of(np.tile(leader, (400, 1)), costs, leader, 0, 9, instance)

    def draw(swarm):
        steering, memory = ADAPTIVE.steering(KEY, swarm, params, ADAPTIVE.start(KEY, swarm, params))
        bits = ADAPTIVE.step(KEY, jnp.full(swarm.bits.shape, chance), swarm, params, memory)[0]
        return steering, bits & steering.support[None]

    return leader, *jax.device_get(jax.jit(draw)(swarm))


def test_the_moves_chances_decide_what_is_kept_and_given():
    kept, given = [], []
    for chance in (0.0, 0.02, 1.0):
        leader, _, bits = drawn(chance, restarts=False)
        kept.append(bits[:, leader].mean())
        given.append(bits[:, ~leader].mean())
    assert kept[0] < kept[1] < kept[2] == 1
    assert 0 == given[0] < given[1] < given[2]


def test_without_gifts_there_are_no_candidates():
    leader, steering, _ = drawn(0.5, gifts=False)
    np.testing.assert_array_equal(steering.support, leader)


def test_the_duals_approach_the_linear_relaxation():
    instance, matrix = jb.prepare(PROBLEM), PROBLEM.matrix.toarray().astype(float)
    exact = optimize.linprog(PROBLEM.costs, -matrix, -np.ones(60), bounds=(0, 1))
    cost = jnp.float32(1.2 * exact.fun)
    start = subgradient.start(instance, cost)
    end = jax.lax.fori_loop(0, 300, lambda t, old: subgradient.step(instance, old, cost, t), start)
    duals = np.array(end.duals[:60], float)
    reduced = PROBLEM.costs - duals @ matrix
    np.testing.assert_allclose(end.reduced[:250], reduced, atol=1e-3)
    assert 0.99 * exact.fun < duals.sum() + reduced.clip(max=0).sum() <= exact.fun
    assert np.corrcoef(end.shares[:250], exact.x)[0, 1] > 0.9


@pytest.mark.parametrize("kernel", ["sliced", slow("packed")])
def test_it_finds_the_optimum_where_the_paper_stalls(kernel):
    problem, options = random_problem(7, 63, 250, density=0.05), {"population": 12, "runs": 4}
    optimum = jb.solve(problem, preset="auto").best_cost
    result = jb.solve(problem, preset="adaptive", iterations=200, kernel=kernel, **options)
    assert (result.costs == optimum).all()
    assert jb.solve(problem, iterations=200, **options).costs.mean() > optimum


@pytest.mark.slow
def test_both_kernels_make_the_same_run_in_any_batch():
    options = {"preset": "adaptive", "population": 12, "iterations": 60, "runs": 4}
    sliced, packed = (jb.solve(PROBLEM, kernel=k, **options) for k in ("sliced", "packed"))
    np.testing.assert_array_equal(sliced.metrics["leader_cost"], packed.metrics["leader_cost"])
    np.testing.assert_allclose(sliced.mean_history, packed.mean_history, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", [*({part: False} for part in PARTS), {"move": "random"}, {"move": "de"}], ids=str
)
def test_each_part_and_the_move_change_the_run(change):
    problem = random_problem(4, 60, 250, "tied", 0.05)
    options = {"preset": "adaptive", "population": 12, "iterations": 60}
    changed = jb.solve(problem, **options, **change)
    assert_sound(problem, changed)
    assert (changed.mean_history != jb.solve(problem, **options).mean_history).any()

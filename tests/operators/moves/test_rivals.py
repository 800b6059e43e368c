"""The rival moves against scalar versions, on the same draws."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxbaoa as jb
from jaxbaoa.operators.moves import MOVES
from tests import reference
from tests.helpers import SMALL, random_problem, random_swarm

KEY, PARAMS = jax.random.key(3), jb.configure().params


@pytest.mark.parametrize("name", ["sca", "psa", "gwo", "go"])
def test_cell_by_cell(name):
    swarm = random_swarm(0, 20, 30, iteration=4)  # an even iteration: GO reflects
    moved = np.array(jax.jit(MOVES[name])(KEY, swarm, PARAMS))
    draws = np.array([swarm.uniform(KEY, stream) for stream in range(6)])
    x, best, ranking = jax.device_get((swarm.positions, swarm.best_position, swarm.ranking))
    for (p, j), value in np.ndenumerate(moved):
        r, ranked = draws[:, p, j], x[ranking, j]
        expected = {
            "sca": reference.sca(x[p, j], best[j], 0.4, *r[:3]),
            "psa": reference.psa(x[p, j], best[j], 0.4, r[0]),
            "gwo": reference.gwo(x[p, j], ranked[:3], 0.4, r),
            "go": reference.go_reflection(x[p, j], ranked, 0.4, *r[:5]),
        }
        assert value == pytest.approx(expected[name], abs=1e-5)


def test_go_learning():
    swarm = random_swarm(1, 20, iteration=3)
    draws = np.array([swarm.uniform_each(KEY, stream) for stream in range(4)])
    known = jax.device_get((swarm.positions, swarm.costs, swarm.best_position))
    expected = [reference.go_learning(i, *known, draws[:, i]) for i in range(20)]
    np.testing.assert_allclose(MOVES["go"].propose(KEY, swarm, PARAMS), expected, atol=1e-5)


@pytest.mark.parametrize("iteration", [1, 8])
def test_woa(iteration):
    swarm = random_swarm(2, 40, iteration=iteration)
    *draws, whom = (np.array(swarm.uniform_each(KEY, stream)) for stream in range(5))
    x, best = jax.device_get((swarm.positions, swarm.best_position))
    for (p, j), value in np.ndenumerate(np.array(jax.jit(jb.moves.woa)(KEY, swarm, PARAMS))):
        known = x[p, j], best[j], x[int(40 * whom[p]), j], iteration / 10
        assert value == pytest.approx(reference.woa(*known, *(r[p] for r in draws)), abs=1e-5)


@pytest.mark.parametrize(("size", "options"), [(4, {}), (20, {"F": 0.8, "CR": 0.0})])
def test_de(size, options):
    swarm, params = random_swarm(3, size), jb.configure(move="de", **options).params
    draws = np.array([swarm.uniform_each(KEY, stream) for stream in range(4)])
    x, crossings = np.array(swarm.positions), np.array(swarm.uniform(KEY))
    rates = options.get("F", 0.5), options.get("CR", 0.9)
    expected = [reference.de(i, x, draws[:, i], crossings[i], *rates) for i in range(size)]
    np.testing.assert_allclose(jax.jit(jb.moves.de)(KEY, swarm, params), expected, atol=1e-6)


@pytest.mark.slow
def test_de_accepts_a_child_that_costs_as_much():
    """Every cover of this problem costs 1, so only ties can change the population."""
    instance, key = jb.prepare(jb.Problem([[1] * 40])), jax.random.key(0)
    config = jb.configure(move="de", rule="STD", transfer="S1", **SMALL)
    first = jax.jit(jb.init)(key, instance, config)
    assert (jax.jit(jb.step)(first, instance, config)[0].population != first.population).any()


def test_des_options_are_numbers_that_only_it_has():
    with pytest.raises(jb.InputError, match="F must be"):
        jb.configure(move="de", F="large")
    with pytest.raises(jb.InputError, match="unknown option 'F'"):
        jb.configure(move="woa", F=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", MOVES)
@pytest.mark.parametrize(("size", "iteration"), [(1, 1), (2, 2), (6, 1)])
def test_tiny_or_identical_populations_stay_finite(name, size, iteration):
    swarm = jb.Swarm.blank(size, 3)._replace(iteration=jax.numpy.int32(iteration))
    assert np.isfinite(jax.jit(MOVES[name])(KEY, swarm, PARAMS)).all()


def test_go_acceptance():
    swarm, nobody = jb.Swarm.blank(100_000, 1), np.zeros(100_000, bool)
    lucky = np.flatnonzero(MOVES["go"].accept(KEY, swarm, nobody))
    assert 60 < len(lucky) < 140
    assert MOVES["go"].accept(KEY, swarm, ~nobody).all()
    leader = swarm._replace(ranking=swarm.ranking.at[0].set(lucky[0]))
    assert not MOVES["go"].accept(KEY, leader, nobody)[lucky[0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("move", "preset"),
    [
        ("sca", "paper"),
        ("GWO", "paper"),
        ("psa", "printed"),
        ("woa", "paper"),
        ("de", "printed"),
        ("go", "paper"),
        ("pso", "printed"),
    ],
)
def test_equal_evaluations(move, preset):
    result = jb.solve(random_problem(0), move=move, preset=preset, **SMALL)
    assert result.evaluations == 12 * 7
    assert result.best_cost < result.history[0, 0]
    if move in ("go", "de"):  # parents stay unless beaten
        assert (np.diff(result.mean_history) <= 0).all()


def test_pso_remembers_velocities_and_own_bests():
    swarms = [random_swarm(t, iteration=t) for t in range(1, 5)]
    memory = jb.moves.pso.start(KEY, swarms[0], PARAMS)
    plain = {cell: reference.Particle() for cell in np.ndindex(swarms[0].bits.shape)}
    for t, swarm in enumerate(swarms, 1):
        key = jax.random.key(t)
        moved, memory = jb.moves.pso.step(key, swarm, PARAMS, memory)
        r1, r2, x, moved = map(
            np.array, (swarm.uniform(key), swarm.uniform(key, 1), swarm.positions, moved)
        )
        costs, best = np.array(swarm.costs), np.array(swarm.best_position)
        for (p, j), particle in plain.items():
            expected = particle.move(x[p, j], costs[p], best[j], t / 10, r1[p, j], r2[p, j])
            assert moved[p, j] == pytest.approx(expected, abs=1e-5)


def test_the_control_ignores_the_swarm():
    params = jb.configure(lower=-2, upper=3).params
    one, other = (jb.moves.random(KEY, random_swarm(seed, 50, 50), params) for seed in (0, 1))
    np.testing.assert_array_equal(one, other)
    assert stats.kstest(np.ravel(one), "uniform", (-2, 5)).pvalue > 0.001

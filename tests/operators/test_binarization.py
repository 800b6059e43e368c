"""The transfer functions, the rules and their draws."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxbaoa as jb
from jaxbaoa import draws
from jaxbaoa.operators import rules, transfers
from tests import reference
from tests.helpers import random_swarm

KEY = jax.random.key(5)
_by_index = jax.jit(transfers.by_index)


def by_name(name, x, progress):
    return _by_index(jb.configure(transfer=name).params.transfer, x, np.float32(progress))


@pytest.mark.parametrize("name", reference.TRANSFERS)
def test_transfer(name):
    x = np.r_[np.linspace(-4, 4, 801), -100, 100, 1e-6].astype(np.float32)
    plain = np.vectorize(reference.TRANSFERS[name], otypes=[float])
    for chance in (by_name(name, x, 0.3), transfers.BY_NAME[name](x)):
        np.testing.assert_allclose(chance, plain(x.astype(float)), atol=3e-7)


@pytest.mark.parametrize("name", reference.TRANSFERS)
@pytest.mark.parametrize(("iteration", "tau"), [(0, 4), (5, 2.005), (10, 0.01)])
def test_time_varying_transfer(name, iteration, tau):
    x, swarm = np.float32([-1, -0.01, 0, 0.003, 0.7]), jb.Swarm.blank(1, 5)
    swarm = swarm._replace(progress=np.float32(iteration / 10))
    expected = [reference.TRANSFERS[name](float(v) / tau) for v in x]
    for chance in (
        by_name(f"T{name}", x, swarm.progress),
        transfers.BY_NAME[f"T{name}"](x, swarm=swarm),
    ):
        np.testing.assert_allclose(chance, expected, atol=1e-6)


def test_a_time_varying_transfer_of_ones_own():
    swarm = jb.Swarm.blank(1, 1)._replace(progress=0.5)
    assert transfers.time_varying(abs, start=3, end=1)(-0.5, swarm=swarm) == 0.25
    with pytest.raises(jb.InputError, match="end must be"):
        transfers.time_varying(abs, end=0)


@pytest.mark.parametrize("name", rules.RULES)
def test_rule_on_given_draws(name):
    swarm, params = random_swarm(1, 20), jb.configure(elites=4, threshold=0.25).params
    chance = np.random.default_rng(2).random(swarm.bits.shape, np.float32)
    bits = np.array(rules.RULES[name](KEY, chance, swarm, params))
    r, spins, swarm = jax.device_get((swarm.uniform(KEY), swarm.uniform_each(KEY), swarm))
    for (p, j), bit in np.ndenumerate(bits):
        elite = reference.roulette(swarm.costs, 4, spins[p])
        others = swarm.bits[p, j], swarm.best_bits[j], swarm.bits[elite, j]
        assert bit == reference.rule(name, chance[p, j], r[p, j], *others, a=0.25)


def test_roulette_gives_free_covers_all_the_weight():
    swarm = random_swarm(0, 4)._replace(
        costs=jax.numpy.array([3.0, 0, 0, 1]), ranking=jax.numpy.array([1, 2, 3, 0])
    )
    assert rules.roulette(np.array([0, 0.4, 0.6, 0.999]), swarm, 10).tolist() == [1, 1, 2, 2]


def test_draws_are_uniform_and_unrelated():
    swarm = random_swarm(0, 300, 1000)
    r = np.array(swarm.uniform(draws.derive(KEY, 1)))
    neighbours = [
        np.roll(r, 1, 0),
        np.roll(r, 1, 1),
        swarm.uniform(draws.derive(KEY, 1), 1),
        swarm.uniform(draws.derive(KEY, 2)),
        swarm.uniform(draws.derive(jax.random.key(6), 1)),
    ]
    assert stats.kstest(r.ravel(), "uniform").pvalue > 0.001
    for other in neighbours:
        table = np.histogram2d(r.ravel(), np.ravel(other), 16)[0]
        assert stats.chisquare(table.ravel()).pvalue > 0.001
    # Two individuals share an offset in every column, so look at each pair by itself too.
    assert np.abs(np.corrcoef(r) - np.eye(300)).max() < 5.5 / 1000**0.5


def test_a_column_gets_the_same_draws_in_any_company():
    swarm = random_swarm(0)
    some = swarm._replace(columns=np.array([11, 2]))
    np.testing.assert_array_equal(some.uniform(KEY), swarm.uniform(KEY)[:, [11, 2]])


@pytest.mark.parametrize("costs", [[-9, -5, -1], [-4, 0, 4], [1, 2, 5]])
def test_the_roulette_prefers_cheaper_elites(costs):
    swarm = jb.Swarm.of(np.zeros((3, 2)), np.float32(costs), np.zeros(2), 1, 1)
    first, second, third = np.bincount(jb.rules.roulette(np.arange(999) / 999, swarm, 3))
    assert first > second > third

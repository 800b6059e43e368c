"""The arithmetic move."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxbaoa as jb
from jaxbaoa.operators.moves.aoa import aoa, arithmetic
from tests import reference
from tests.helpers import random_swarm

KEY = jax.random.key(5)


@pytest.mark.parametrize("t", [1, 4, 9, 10])
def test_arithmetic_move_on_given_draws(t):
    swarm, params = random_swarm(t, iteration=t), jb.configure(lower=-2, upper=3, alpha=4).params
    r1, r2, mu = np.random.default_rng(t).random((3, *swarm.bits.shape), np.float32)
    moved = np.array(arithmetic(swarm, params, r1, r2 > 0.5, mu))
    for (p, j), value in np.ndenumerate(moved):
        best, coin = float(swarm.best_position[j]), r2[p, j]
        expected = reference.arithmetic(best, t, 10, r1[p, j], coin, coin, mu[p, j], -2, 3, 4)
        assert value == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("mu", [None, 0.3])
def test_aoa_has_the_distribution_of_independent_draws(mu):
    swarm = random_swarm(0, 100, 100)._replace(best_position=np.ones(100, np.float32))
    ours = np.array(aoa(KEY, swarm, jb.configure(mu=mu).params)).ravel()
    random = np.random.default_rng(0).random((10_000, 4))
    plain = [reference.arithmetic(1, 3, 10, *r[:3], mu or r[3]) for r in random]
    assert stats.ks_2samp(ours.astype(float).round(3), np.round(plain, 3)).pvalue > 0.001

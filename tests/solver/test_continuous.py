import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.operators.moves import MOVES


def bowl(x):
    return ((x - 0.5) ** 2).sum() - 3


@pytest.mark.slow
@pytest.mark.parametrize("move", MOVES)
def test_every_move_finds_a_shifted_minimum(move):
    found = jb.minimize(bowl, -2, 2, dimensions=3, move=move, runs=3, population=30, iterations=200)
    assert found.history.shape == (3, 201)
    assert (np.diff(found.history) <= 0).all()
    np.testing.assert_allclose(found.values, [bowl(x) for x in found.positions], atol=1e-5)
    np.testing.assert_allclose(found.best_position, 0.5, atol=0.3 if move == "random" else 0.1)


def test_bounds_hold_and_a_seed_fixes_its_run():
    batch = jb.minimize(bowl, [1, -4], [3, 0], runs=4, iterations=20)
    assert batch.best_position.tolist() == [1, 0]
    alone = jb.minimize(bowl, [1, -4], [3, 0], seed=2, iterations=20)
    np.testing.assert_allclose(alone.history[0], batch.history[2], rtol=1e-6)


def test_what_f_reads_may_change_between_calls():
    def f(x):
        return ((x - centre) ** 2).sum() + floor

    for centre, floor in [
        (np.float32([1, 1]), 0),
        (np.float32([-1, 0]), 0),
        (np.float32([-1, 0]), 7),
    ]:
        found = jb.minimize(f, -2, 2, dimensions=2, move="pso", population=20, iterations=50)
        np.testing.assert_allclose(found.best_position, centre, atol=0.1)
        assert found.best_value == pytest.approx(floor, abs=0.02)


def test_nan_counts_as_worst():
    assert 0 <= jb.minimize(lambda x: jnp.sqrt(x[0]), [-1], [1], iterations=5).best_value < 0.3


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((bowl, -1, 1), {}, "give dimensions"),
        ((bowl, [0, 2], [1, 1]), {}, "dimension 1 has the bounds 2.0 and 1.0"),
        ((bowl, [0, 0], [1, 1, 1]), {}, "one length"),
        ((jnp.abs, [0, 0], 1), {}, "one number"),
        ((lambda x: jnp.nan * x[0], [0], 1), {"iterations": 1}, "NaN"),
        ((bowl, [0], 1), {"rule": "STD"}, "unknown option 'rule'"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.minimize(*arguments, **options)

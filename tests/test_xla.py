"""The building blocks of native code give what plain code gives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa import xla
from jaxbaoa.operators import transfers


@pytest.mark.parametrize("density", [0, 0.3, 1])
def test_indices(density):
    mask = np.random.default_rng(0).random(50) < density
    found, count = xla.indices(jnp.asarray(mask))
    assert found.tolist() == [*np.flatnonzero(mask), *[50] * (50 - mask.sum())]
    assert count == mask.sum()


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "uint32"])
def test_no_lane_passes_the_test_that_keeps_a_loop_vectorized(dtype):
    values = np.random.default_rng(0).integers(-(2**31), 2**31, (3, 127)).astype(dtype)
    np.testing.assert_array_equal(xla.vectorized(values), values)


def test_only_simple_code_becomes_native():
    key, ignored = jax.random.key(3), jnp.arange(3)

    def simple(x):
        ignored + 1
        return (x + jax.random.key_data(key)[1],)

    values = jnp.uint32([2, 1])
    assert jax.jit(lambda x: xla.native_if_simple(simple, x))(values)[0].tolist() == [5, 4]
    assert xla.native_if_simple(lambda x: (x.sort(),), values) is None


@pytest.mark.slow
def test_native_code_rounds_every_transfer_function_as_other_code_does():
    def chances(index, x):
        return (transfers.by_index(index, x, jnp.float32(0.3)),)

    x = np.random.default_rng(0).uniform(-6, 6, (500, 200, 1)).astype(np.float32)
    plain, native = jax.jit(chances), jax.jit(lambda *given: xla.native_if_simple(chances, *given))
    for index, name in enumerate(transfers.NAMES):
        np.testing.assert_array_equal(native(index, x), plain(index, x), name)


@pytest.mark.parametrize("preset", ["paper", "adaptive"])
def test_the_presets_draw_in_native_code(preset, monkeypatch):
    """Otherwise they would only be slower, and so nothing else would notice a new primitive."""

    def watched(*given):
        found.append(xla.native_if_simple(*given))
        return found[-1]

    found, instance = [], jb.prepare(jb.load("demo"))
    monkeypatch.setattr("jaxbaoa.covering.backends.sliced.drawing.native_if_simple", watched)
    jax.eval_shape(jb.run, jax.random.key(0), instance, jb.configure(preset, kernel="sliced"))
    assert [result is not None for result in found] == [True, True]

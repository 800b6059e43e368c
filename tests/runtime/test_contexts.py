"""JAX's settings and contexts change no answer, and compile nothing on the clock."""

import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.operators.moves import MOVES
from jaxbaoa.operators.rules import RULES
from jaxbaoa.operators.transfers import TRANSFERS
from jaxbaoa.presets import PRESETS
from jaxbaoa.runtime import compiler
from tests.helpers import SMALL, random_problem, random_swarm, small


@pytest.mark.parametrize("through", ["solve", "sweep"])
def test_every_thread_has_the_callers_contexts(monkeypatch, tmp_path, through):
    problem, seen, compiled = jb.load("demo"), {}, compiler.compiled

    def watched(signature, device):
        seen[threading.get_ident()] = jax.config.jax_enable_x64
        with jax.enable_x64(False):  # the program that the other tests share
            return compiled(signature, device)

    monkeypatch.setattr(compiler, "compiled", watched)
    with jax.enable_x64():
        if through == "solve":
            jb.solve(problem, runs=2, **SMALL)
        else:
            jb.sweep(problem, tmp_path, runs=2, **SMALL)
    assert len(seen) > 1
    assert all(seen.values())


@pytest.mark.slow
def test_64_bits_and_strict_promotion_give_the_same_covers():
    problem = random_problem(0)
    expected = jb.solve(problem, **SMALL)
    with jax.enable_x64(), jax.numpy_dtype_promotion("strict"):
        np.testing.assert_array_equal(jb.solve(problem, **SMALL).covers, expected.covers)


@pytest.mark.slow
def test_the_operators_allow_strict_promotion():
    swarm, params, key = random_swarm(0), jb.configure().params, jax.random.key(0)
    instance, bits = jb.prepare(random_problem(0)), jnp.zeros((12, 80), bool)

    def use():
        moved = [move(key, swarm, params) for move in MOVES.values()]
        chances = [transfer(swarm.positions) for transfer in TRANSFERS.values()]
        return moved + chances + [rule(key, chances[0], swarm, params) for rule in RULES.values()]

    with jax.numpy_dtype_promotion("strict"):
        assert {cells.shape for cells in jax.eval_shape(use)} == {swarm.bits.shape}
        assert jb.Swarm.of(bits, jnp.zeros(12), bits[0], 1, jnp.int32(4)).progress == 0.25
        covers = jax.eval_shape(lambda: jb.prune(instance, jb.repair(instance, bits)))
        assert covers.shape == bits.shape
        assert not jb.cost(instance, bits).any()


@pytest.mark.slow
@pytest.mark.parametrize("preset", sorted(PRESETS.keys() - {"auto"}))
def test_the_pure_layer_allows_strict_promotion(preset):
    instance, config = jb.prepare(random_problem(0)), jb.configure(**small(preset))
    keys = jax.random.split(jax.random.key(0), 2)
    with jax.numpy_dtype_promotion("strict"):
        lowered = jax.jit(jax.vmap(jb.run, (0, None, None))).lower(keys, instance, config)
    assert lowered.out_info[1].best_cost.shape == (2, 7)

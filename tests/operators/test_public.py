"""The public operators, as a user composes them."""

import doctest

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from tests import reference
from tests.helpers import SMALL, random_problem

PROBLEM = random_problem(0, costs="tenths")
MATRIX, (_, N) = PROBLEM.matrix.toarray(), PROBLEM.shape
PIECES = ["repair", "prune", "cost", "coverage", "gains", "cheapest_columns", "to_bits", "uniform"]
OPERATORS = jb.moves.MOVES | jb.transfers.TRANSFERS | jb.rules.RULES
OPERATORS |= {name: getattr(jb, name) for name in PIECES}


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATORS)
def test_the_docstring_gives_shapes_and_an_example_that_holds(name):
    text, names = OPERATORS[name].__doc__, {"jb": jb, "jax": jax, "jnp": jnp}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert "(P, n)" in text
    assert outcome.attempted > outcome.failed == 0


@pytest.mark.slow
@pytest.mark.parametrize("n", [N, 256], ids=["own", "padded"])
def test_a_generation_of_ones_own(n):
    def generation(key, instance, params):
        moving, ruling = jax.random.split(key)
        swarm = jb.Swarm.blank(9, n)
        bits = jb.rules.STD(
            ruling, jb.transfers.V3(jb.moves.random(moving, swarm, params)), swarm, params
        )
        covers = jb.prune(instance, jb.repair(instance, bits, "greedy"), "cost")
        return bits, covers, jb.cost(instance, covers)

    many = jax.jit(jax.vmap(generation, (0, None, None)))
    found = many(jax.random.split(jax.random.key(0)), jb.prepare(PROBLEM), jb.configure().params)
    bits, covers, costs = (np.concatenate(array) for array in found)
    assert covers.shape == (18, n)
    assert not covers[:, N:].any()
    for start, cover, cost in zip(bits[:, :N], covers[:, :N], costs, strict=True):
        repaired = reference.repair("greedy", MATRIX, PROBLEM.costs, start)
        np.testing.assert_array_equal(
            cover, reference.prune("cost", MATRIX, PROBLEM.costs, repaired)
        )
        assert cost == pytest.approx(PROBLEM.cost(cover), rel=2e-7)


@pytest.mark.parametrize("shape", [(N,), (3, N - 1), (3, 257), (0, N)])
def test_bits_of_another_shape_are_refused(shape):
    with pytest.raises(jb.InputError, match=rf"shape \(P, {N}\) or \(P, 256\)"):
        jb.repair(jb.prepare(PROBLEM), np.zeros(shape, bool))


def test_a_built_in_operator_is_the_same_as_its_name():
    given = jb.configure(move=jb.moves.go, transfer=jb.transfers.S2, rule=jb.rules.PS)
    assert given.plan == jb.configure(move="go", transfer="S2", rule="PS").plan


def test_a_users_memory_lasts_through_a_run():
    """The move gives all ones only where its own count agrees with the engine's."""

    def start(key, swarm, params):
        return {"count": 0, "first": swarm.costs.min()}

    def count(key, swarm, params, memory):
        right = (memory["count"] + 1 == swarm.iteration) & (memory["first"] > 0)
        return jnp.full_like(swarm.positions, right), memory | {"count": memory["count"] + 1}

    options = {"transfer": jnp.abs, "rule": "STD", "prune": "none", **SMALL}
    result = jb.solve(PROBLEM, move=jb.Move(count, init=start), **options)
    np.testing.assert_allclose(result.mean_history[0, 1:], PROBLEM.costs.sum(), rtol=1e-6)
    with pytest.raises(jb.InputError, match="its positions and its next memory"):
        jb.solve(PROBLEM, move=jb.Move(lambda _, swarm, *__: swarm.positions, init=start), **SMALL)

"""A user's own evaluations are counted truly, or a budget is refused."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxbaoa as jb
from jaxbaoa.solver.request import Request
from tests.helpers import CLIMB, random_problem

PROBLEM = random_problem(0)


def settings(**options):
    return Request(PROBLEM, range(1), {"preset": "paper", "population": 12, **options}).settings


def evaluating(work):
    def mine(key, swarm, params):
        return swarm.positions + jnp.sum(work(swarm.instance, swarm.bits))

    return mine


def search(key, instance, bits, params, *, tries=2):
    def attempt(k, bits):
        kept = bits & (jb.uniform(jax.random.fold_in(key, k), bits.shape) < 0.8)
        new = jb.prune(instance, jb.repair(instance, kept))
        return jnp.where((jb.cost(instance, new) < jb.cost(instance, bits))[:, None], new, bits)

    return lax.fori_loop(0, tries, attempt, bits)


@pytest.mark.slow
def test_the_count_is_that_of_the_costs_that_a_run_computes():
    counted = []

    def improve(key, instance, bits, params):
        def evaluate(_, some):
            costs = jb.cost(instance, some)
            jax.debug.callback(lambda costs: counted.append(costs.size), costs)
            return None, costs

        return bits | (lax.scan(evaluate, None, jnp.stack([bits[:5]] * 3))[1].min() < 0)

    result = jb.solve(PROBLEM, improve=improve, population=12, evaluations=100)
    assert (result.iterations[0], result.history.shape) == (2, (1, 3))
    assert result.evaluations == 3 * 12 + sum(counted) == 81


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "first", "each"),
    [
        ({"move": evaluating(jb.cost)}, 12, 24),
        ({"move": evaluating(lambda i, b: jax.vmap(jb.cost, (None, 0))(i, b[:, None]))}, 12, 24),
        ({"move": evaluating(lambda i, b: jax.jit(jb.cost)(i, b[:5]))}, 12, 17),
        ({"move": evaluating(lambda i, b: i.costs / i.costs.sum())}, 12, 12),
        ({"move": evaluating(lambda i, b: (b / i.costs[None]).sum(axis=1))}, 12, 12),
        ({"improve": search}, 60, 60),
        ({"improve": search, "tries": 3}, 84, 84),
        ({"preset": CLIMB, "improve": search}, 60, 60),
    ],
)
def test_counts(options, first, each):
    found = settings(evaluations=1000, **options)
    assert found.evaluations() == (first, each, None)
    assert found.values["iterations"] == (1000 - first) // each
    config = jb.configure(population=12, evaluations=1000, **options)
    assert config.params.iterations == found.values["iterations"]
    assert config.replace(evaluations=first + each).params.iterations == 1


@pytest.mark.slow
def test_the_pure_layer_keeps_what_a_count_depends_on():
    for options, message in (({}, "set it in configure"), ({"tries": 3}, "compiled in")):
        with pytest.raises(jb.InputError, match=message):
            jb.configure(improve=search, evaluations=10_000, **options).replace(tries=9)


def test_a_methods_init_counts_once():
    def init(key, instance, params):
        costs = jb.cost(instance, jnp.ones((7, instance.shape[1])))
        return CLIMB.init(key, instance, params) | {"cost": costs.min()}

    found = settings(preset=dataclasses.replace(CLIMB, init=init), evaluations=19)
    assert found.evaluations() == (19, 12, None)
    with pytest.raises(jb.InputError, match="at least 19"):
        settings(preset=dataclasses.replace(CLIMB, init=init), evaluations=18)


def until_cheap(instance, bits):
    return lax.while_loop(lambda b: jb.cost(instance, b).min() > 9, jnp.zeros_like, bits)


def sometimes(instance, bits):
    return lax.cond(bits[0, 0], lambda: jb.cost(instance, bits).min(), lambda: jnp.float32(0))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"move": evaluating(until_cheap)}, "move mine calls jb.cost in a loop of unknown"),
        ({"move": evaluating(sometimes)}, "only in some cases"),
        ({"move": evaluating(lambda i, b: b @ i.costs)}, "adds up instance.costs"),
        ({"move": evaluating(lambda i, b: jnp.where(b, i.costs[None], 0).sum(1))}, "adds up"),
        ({"move": evaluating(lambda i, b: b[:, :80] @ PROBLEM.matrix.toarray().T)}, "closes over"),
        ({"improve": lambda key, instance, bits, params: bits}, "improve <lambda> weighs"),
    ],
)
def test_what_cannot_be_counted_refuses_a_budget(options, reason):
    assert settings(**options).comparable_evaluations() is None
    with pytest.raises(jb.InputError, match=f"budget in evaluations.*{reason}.*time_limit"):
        settings(evaluations=1000, **options)


def test_a_count_that_depends_on_the_size_needs_the_problem():
    move = evaluating(lambda i, b: jb.cost(i, np.eye(i.shape[1] // 64, i.shape[1])))
    assert settings(move=move, evaluations=1000).evaluations().each == 12 + 4
    with pytest.raises(jb.InputError, match="more on a larger problem"):
        jb.configure(move=move, evaluations=1000)

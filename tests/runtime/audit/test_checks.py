"""Mistakes that are refused before anything is compiled, and sound code that looks like them."""

# ruff: noqa: NPY002
import random

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.runtime import audit
from jaxbaoa.runtime.audit import checks
from jaxbaoa.solver.request import Request
from jaxbaoa.study.variants import variants
from tests.helpers import random_problem

PROBLEM, OTHER = random_problem(0), random_problem(1)
PROBLEM.name, OTHER.name = "this", "other"
GENERATOR = np.random.default_rng()


def request(problem=PROBLEM, **options):
    return Request(problem, range(1), {"preset": "paper", "population": 12, **options})


def adding(term):
    def mine(key, swarm, params):
        return swarm.positions + term(key, swarm)

    return mine


@pytest.mark.parametrize(
    "move",
    [
        adding(lambda key, swarm: np.random.rand(*swarm.positions.shape)),
        adding(lambda key, swarm: random.random()),
        adding(lambda key, swarm: GENERATOR.normal()),
        adding(lambda key, swarm: swarm.uniform(jax.random.key(GENERATOR.integers(10**9)))),
        jax.jit(adding(lambda key, swarm: GENERATOR.normal())),
        pytest.param(adding(jax.jit(lambda *_: np.random.rand())), marks=pytest.mark.slow),
    ],
)
def test_frozen_randomness(move):
    for call in (request, jb.configure, request):
        with pytest.raises(jb.InputError, match=r"move mine .*np\.random.*jb\.uniform"):
            call(move=move)


def test_a_seeded_constant_is_no_frozen_randomness():
    move = adding(lambda key, swarm: np.random.default_rng(0).random())
    assert request(move=move).settings.audit.traces


@pytest.mark.parametrize(
    "term",
    [
        lambda key, swarm: swarm.positions.mean(axis=1, keepdims=True),
        lambda key, swarm: jax.random.uniform(key, swarm.positions.shape),
        lambda key, swarm: swarm.instance.costs[None],
        lambda key, swarm: (swarm.iteration > 2) * jnp.roll(swarm.positions, 1, axis=1),
    ],
)
def test_a_false_columnwise(term):
    move = jb.Move(adding(term), columnwise=True)
    assert request(move=move, feedback=False).settings.audit.traces  # the mark is not used
    with pytest.raises(jb.InputError, match=r"move mine is marked columnwise.*swarm\.uniform"):
        request(move=move)


def test_an_option_of_zero_hides_no_false_columnwise():
    def coupled(key, swarm, params, *, coupling=0.0):
        return swarm.positions + coupling * swarm.positions.mean()

    with pytest.raises(jb.InputError, match="marked columnwise"):
        request(move=jb.Move(coupled, columnwise=True), coupling=0)


def test_a_true_columnwise_passes_and_is_not_tried_again(empty_cache, monkeypatch):
    def term(key, swarm):
        costs = swarm.instance.costs[swarm.columns][None]
        return swarm.positions[swarm.ranking] * swarm.uniform(key) / costs

    move = jb.Move(adding(term), columnwise=True)
    assert request(move=move).settings.audit.traces
    monkeypatch.setattr(audit, "_sound", set())  # as in a new process
    monkeypatch.setattr(checks, "refuse_false_columnwise", lambda _: pytest.fail("tried again"))
    assert request(move=move).settings.audit.traces


def using(matrix):
    return adding(lambda key, swarm: (swarm.positions[:, :80] @ matrix.T).sum())


def costing(instance):
    return adding(lambda key, swarm: jb.cost(instance, swarm.bits)[:, None])


@pytest.mark.parametrize(
    "move",
    [using(PROBLEM.matrix.toarray()), costing(jb.prepare(PROBLEM))],
    ids=["array", "instance"],
)
def test_another_problems_matrix(move):
    assert request(move=move).settings.audit.traces
    with pytest.raises(jb.InputError, match=r"move mine closes over .*swarm\.instance"):
        request(OTHER, move=move)
    with pytest.raises(jb.InputError, match=r"move mine closes over .*swarm\.instance"):
        request(move=move, exclude=[3])
    with pytest.raises(jb.InputError, match=r"move mine closes over .*swarm\.instance"):
        variants({"move": move}, [PROBLEM, OTHER])


def test_a_core_has_other_columns_than_the_problems_matrix():
    with pytest.raises(jb.InputError, match=r"closes over the problem's matrix, but.*a core"):
        request(move=using(PROBLEM.matrix.toarray()), preset="hybrid")


def test_one_problems_costs_in_a_sweep():
    move = adding(lambda key, swarm: np.pad(PROBLEM.costs, (0, 176))[None])
    assert len(variants({"move": move}, [PROBLEM])) == 1
    with pytest.raises(jb.InputError, match="the costs of this, and would use that on other"):
        variants({"move": move}, [OTHER, PROBLEM])


def test_a_mask_as_large_as_the_matrix_is_no_matrix():
    mask = np.random.default_rng(0).random((30, 256)) < 0.5
    assert request(
        move=adding(lambda *_: mask), population=30, evaluations=99
    ).settings.audit.traces


def test_configure_takes_an_operator_that_closes_over_a_tracer():
    def height(x):
        plan, params = jb.configure(move=jb.Move(adding(lambda *_: x), columnwise=True))
        return plan.move(jax.random.key(0), jb.Swarm.blank(2, 3), params)[0, 0]

    assert jax.vmap(height)(jnp.arange(3.0)).tolist() == [0, 1, 2]

"""A user's `Method`. What it shares with the presets is in `tests/test_presets.py`."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.runtime import driver
from tests.helpers import CLIMB, SMALL, assert_sound, random_problem

PROBLEM = random_problem(0)


def test_it_is_told_true_costs_and_its_metrics_are_kept(monkeypatch):
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 0)
    result = jb.solve(PROBLEM, preset=CLIMB, runs=2, **SMALL)
    np.testing.assert_array_equal(result.metrics["cost"], result.history)
    assert result.metrics["told"].tolist() == [[1, 2, 3, 4, 5, 6, 7]] * 2
    assert (result.evaluations, result.config["preset"]) == (2 * 12 * 7, "climb")
    stopped = jb.solve(PROBLEM, preset=CLIMB, target=1e9, **SMALL)
    np.testing.assert_array_equal(stopped.metrics["told"], [[1] + [np.nan] * 6])
    assert jb.solve(PROBLEM, **SMALL).metrics == {}


def test_budgets():
    options = {"preset": CLIMB, "population": 12}
    assert jb.solve(PROBLEM, evaluations=100, **options).evaluations == 96
    timed = jb.solve(PROBLEM, time_limit=0.05, **options)
    assert timed.metrics["told"].shape == timed.history.shape == (1, timed.iterations[0] + 1)


def test_its_options_have_defaults_and_may_replace_the_engines():
    method = dataclasses.replace(CLIMB, options={"keep": 1.0, "flips": 2, **SMALL})
    kept = jb.solve(PROBLEM, preset=method, time_limit=99)
    assert {name: kept.config[name] for name in method.options} == method.options
    same = jb.solve(PROBLEM, preset=CLIMB, keep=1, **SMALL)
    np.testing.assert_array_equal(kept.mean_history, same.mean_history)
    assert (jb.solve(PROBLEM, preset=CLIMB, **SMALL).mean_history != same.mean_history).any()


def test_both_kernels_make_the_same_runs():
    options = {"preset": CLIMB, "runs": 4, **SMALL}
    sliced, packed = (jb.solve(PROBLEM, kernel=k, **options) for k in ("sliced", "packed"))
    np.testing.assert_array_equal(sliced.covers, packed.covers)
    np.testing.assert_array_equal(sliced.metrics["cost"], packed.metrics["cost"])


@pytest.mark.parametrize("kernel", ["sliced", pytest.param("packed", marks=pytest.mark.slow)])
def test_a_state_may_hold_keys_and_start_as_whole_numbers(kernel):
    def ask(key, state, instance, params):
        own, drawing = jax.random.split(state[0])
        shape = params.population, instance.shape[1]
        return jax.random.bernoulli(drawing, 0.1, shape) * 1.0, (own, *state[1:])

    def tell(key, state, covers, costs, instance, params):
        return state[0], state[1] + 0.5, state[1], covers[0] * 1

    def init(key, instance, params):
        return key, 0, 0, instance.initial

    halves = jb.Method("halves", init, ask, tell, lambda state: {"late": state[2]})
    result = jb.solve(PROBLEM, preset=halves, runs=4, kernel=kernel, **SMALL)
    assert_sound(PROBLEM, result)
    assert result.metrics["late"][3].tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert len({*result.mean_history.ravel()}) > 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ask": lambda key, state, *_: state["best"]}, "climb: ask must return two things"),
        ({"ask": lambda key, state, *_: (state["best"], state)}, r"climb.*shape \(12, 256\)"),
        ({"tell": lambda *_: None}, "climb: tell must return a state.*became"),
        ({"tell": lambda _, s, c, *__: s | {"best": c}}, r"'best'.*\(256,\) to \(12, 256\)"),
        ({"metrics": lambda state: state}, "metric 'best' must be one number"),
        ({"metrics": lambda state: state["cost"]}, "must be a dict"),
        ({"ask": lambda k, s, *_: (jnp.full((12, 256), 0.5), s)}, "climb has an ask that gave"),
        ({"options": {"seed": 1}}, "can't be named 'seed'"),
        ({"options": {"keep": [1, 2]}}, "keep must be a number"),
        ({"options": {"population": 0}}, "population must be"),
        ({"name": print}, "first argument is its name"),
        ({"tell": None}, "tell must be a function"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(PROBLEM, preset=dataclasses.replace(CLIMB, **change), **SMALL)

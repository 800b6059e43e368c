import functools
import itertools
import random

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from jaxbaoa.problems.binary.limbs import FloatLimbs, limbs_of
from tests.helpers import SMALL, assert_same_runs, hidden_pattern, matches

HOST = [False, True]


@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.float32, np.float64])
def test_limbs_sort_as_their_numbers_do_and_give_them_back(dtype, xp):
    rng = np.random.default_rng(0)
    if np.dtype(dtype).kind == "f":
        numbers = np.r_[0, -0.0, 1 + 2.0**-40, 1, rng.integers(-(2**40), 2**40, 99) / 2**20]
    else:
        least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
        numbers = np.r_[least, most, most - 1, 0, rng.integers(least, most, 99)]
    numbers = np.asarray(xp.asarray(numbers.astype(dtype)))
    limbs, exact = np.asarray(limbs_of(xp.asarray(numbers), xp)), numbers.astype(float)
    assert np.lexsort(limbs.T[::-1]).tolist() == np.argsort(exact, kind="stable").tolist()
    assert FloatLimbs(numbers.dtype).costs(-limbs).tolist() == (-exact).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["adaptive", "ga"])
def test_a_hidden_pattern_is_found_without_a_repair(preset):
    problem = hidden_pattern(n=100)
    result = jb.solve(problem, preset=preset, runs=10, evaluations=20_000)
    assert (result.solutions == problem.data).all()


def test_the_host_makes_the_same_runs_with_one_call_for_each_evaluation():
    def counting(bits, pattern):
        calls.append(type(bits))
        return matches(bits, pattern)

    calls, traced = [], hidden_pattern()
    on_host = jb.Binary(counting, 30, traced.data, maximize=True, host=True)
    result = jb.solve(on_host, runs=2, **SMALL)
    assert_same_runs(result, jb.solve(traced, runs=2, **SMALL))
    assert calls == [np.ndarray] * (result.evaluations + 2)  # each run's solution is checked


@pytest.mark.slow
def test_minimizing_the_negative_is_maximizing():
    most = jb.solve(problem := hidden_pattern(), **SMALL)
    least = jb.solve(jb.Binary(lambda *x: -matches(*x), 30, problem.data), **SMALL)
    assert (most.solutions == least.solutions).all()
    assert (most.history == -least.history).all()
    assert (most.mean_history == -least.mean_history).all()


@pytest.mark.slow
@pytest.mark.parametrize("host", HOST)
def test_a_repair_draws_from_its_key_and_holds_for_initial_too(host):
    def exactly_five(key, bits, data):
        draws = key.random(30) if host else jax.random.uniform(key, (30,))
        return (-draws - bits).argsort().argsort() < 5

    problem = hidden_pattern(repair=exactly_five, host=host)
    first, again = (jb.solve(problem, runs=3, initial=problem.data, **SMALL) for _ in range(2))
    assert first.solutions.sum(axis=1).tolist() == [5] * 3
    assert_same_runs(first, again)


@pytest.mark.slow
@pytest.mark.parametrize(("host", "base"), [(False, 2**30), (True, 2.0**40)])
def test_values_that_float32_would_round_stay_apart(host, base):
    problem = jb.Binary(lambda bits, _: base + bits.sum(), 10, host=host)
    assert jb.solve(problem, preset="ga", iterations=20).best_value == base


@pytest.mark.slow
def test_a_target_is_rounded_as_the_objective_is():
    problem = jb.Binary(lambda bits, _: jnp.float32(0.95) + 0 * bits.sum(), 9, maximize=True)
    assert jb.solve(problem, target=0.95, **SMALL).iterations.tolist() == [0]


@pytest.mark.slow
def test_other_data_share_the_program_and_an_edit_does_not(monkeypatch):
    from jaxbaoa.runtime import programs

    def scaled(bits, pattern):
        return factor * matches(bits, pattern)

    lowered, lower, factor = [], programs.lower, 3
    monkeypatch.setattr(programs, "lower", lambda *given: lowered.append(1) or lower(*given))
    one, other = (jb.Binary(scaled, 30, hidden_pattern(seed).data) for seed in range(2))
    before = jb.solve(one, **SMALL)
    assert (jb.solve(other, **SMALL).solutions != before.solutions).any()
    assert len(lowered) == 1
    factor = 6
    assert (jb.solve(one, **SMALL).history == 2 * before.history).all()


@pytest.mark.slow
def test_64_bit_mode_holds_for_the_check_too():
    with jax.enable_x64():
        problem = jb.Binary(lambda bits, x: bits @ x + 2.0**30, 8, np.arange(1, 9) / 1024)
        result = jb.solve(problem, preset="ga", iterations=9, initial=[0])
    assert result.best_value == 2**30


def _nan(bits, data):
    return bits.sum() * np.nan


def _raises(bits, data):
    raise ZeroDivisionError("the user's own")


@pytest.mark.slow
@pytest.mark.parametrize("host", HOST)
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"objective": _nan}, "objective _nan gave NaN"),
        ({"objective": lambda bits, _: bits.sum() + np.inf}, "a finite penalty"),
        ({"objective": lambda bits, _: bits * 1}, r"one number, not an array of shape \(30"),
        ({"objective": lambda bits, _: None}, "one number, not None"),
        ({"repair": lambda key, bits, _: bits[:5]}, r"repair must .* \(30,\), not \(5,\)"),
        ({"repair": lambda key, bits, _: None}, r"repair must .* \(30,\), not NoneType"),
        ({"repair": lambda key, bits, _: bits + 0.5}, "other than 0 and 1"),
    ],
)
def test_mistakes_in_the_functions(parts, message, host):
    problem = jb.Binary(**{"objective": matches} | parts, size=30, data=True, host=host)
    with pytest.raises(jb.InputError, match=message):
        jb.solve(problem, **SMALL)


@pytest.mark.slow
def test_an_exception_on_the_host_arrives_as_it_was_raised():
    with pytest.raises(ZeroDivisionError, match="the user's own"):
        jb.solve(jb.Binary(_raises, 30, host=True), **SMALL)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda bits, _: np.flatnonzero(bits).size, "give host=True"),
        (lambda bits, _: 1 if bits[0] else 0, "give host=True"),
        (lambda bits, _: jnp.arange(30)[bits].sum(), "give host=True"),
        (lambda bits, _: bits.sum() * random.random(), "another program each time"),
    ],
)
def test_code_that_jax_can_t_trace_is_refused(objective, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(jb.Binary(objective, 30))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": 3}, "objective must be a function"),
        ({"repair": "greedy"}, "repair must be a function"),
        ({"repair": False}, "repair must be a function"),
        ({"objective": lambda bits: 0}, r"must take the arguments \(bits, data\)"),
        ({"repair": lambda bits, data: bits}, r"must take the arguments \(key, bits, data\)"),
        ({"size": 0}, "size must be a whole number"),
        ({"maximize": "yes"}, "maximize must be true or false"),
        ({"data": {"name": "iris"}}, "arrays of numbers"),
        ({"data": np.array([2**40])}, "don't fit JAX's 32 bits"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(jb.InputError, match=message):
        jb.prepare(jb.Binary(**{"objective": matches, "size": 30} | arguments))


def test_a_decorator_or_a_function_in_c_may_take_the_arguments():
    def count(bits):
        return bits.sum()

    decorated = functools.wraps(count)(lambda bits, data: count(bits))
    for objective in (decorated, jax.jit(decorated), np.dot):
        problem = jb.Binary(objective, 3, np.ones(3), host=objective is np.dot)
        assert problem.value([True, False, True]) == 2


@pytest.mark.slow
def test_a_random_objective_gets_a_notice_and_the_checked_value(notices):
    problem = jb.Binary(lambda bits, noise: next(noise), 9, itertools.count(), host=True)
    assert jb.solve(problem, **SMALL).best_value == 12 * 7
    assert "gave 0 for a solution in the search, and 84 when it was checked" in notices.text


@pytest.mark.parametrize("host", HOST)
def test_a_fingerprint_is_of_the_code_the_data_and_the_direction(host):
    def fingerprint(objective=lambda bits, x: bits.sum(), last=2.0, **more):
        data = pd.DataFrame({"x": [1.0, last]})
        return jb.Binary(objective, 2, data, host=host, **more).fingerprint

    assert fingerprint() == fingerprint(lambda bits, x: bits.sum(), name="other", best_known=1)
    others = [fingerprint(lambda bits, x: bits.sum() + 1), fingerprint(last=3.0)]
    others += [fingerprint(maximize=True), fingerprint(repair=lambda key, bits, x: bits)]
    assert len({fingerprint(), *others}) == 5


def test_on_the_host_data_may_change_and_a_model_may_be_fitted():
    frame, model = pd.DataFrame({"x": [1.0, 2.0]}), pytest.importorskip("sklearn.svm").SVC()
    problem = jb.Binary(matches, 2, (frame, model), host=True)
    before = problem.afresh().fingerprint
    model.fit(frame, [0, 1])
    assert problem.afresh().fingerprint == before
    assert jb.Binary(matches, 2, (frame, model), host=True).fingerprint != before
    frame.loc[0, "x"] = 3.0
    assert problem.afresh().fingerprint != before

import itertools
import math
import types

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.options import UNLIMITED
from jaxbaoa.runtime import driver
from jaxbaoa.runtime.clock import Clock
from jaxbaoa.study.store import Store
from jaxbaoa.study.variants import variants
from tests.helpers import CLIMB, SMALL, assert_same_runs, random_problem

PROBLEM = random_problem(0)


def course(seconds_of, limit, iterations):
    """Each iteration's progress and share of the time, if iteration t takes `seconds_of(t)`."""
    clock, elapsed, done, found = Clock(limit, iterations), seconds_of(0), 0, []
    rate = 1 / elapsed
    while done < iterations and elapsed < limit:
        clock.read(elapsed, done, rate)
        count = math.ceil(rate * min(clock.chunk_seconds, limit - elapsed))
        count = min(count, 256, iterations - done)
        horizons, t = clock.horizons(count), done + 1 + np.arange(count)
        times = elapsed + np.cumsum([*map(seconds_of, t)])
        found += zip(
            t / np.minimum(iterations, iterations if horizons is None else horizons),
            times / limit,
            strict=True,
        )
        elapsed, done, rate = times[-1], done + count, count / (times[-1] - elapsed)
    return np.array(found).T


@pytest.mark.parametrize("iterations", [3000, 10**6, UNLIMITED])
@pytest.mark.parametrize(
    "pace", [lambda t: 1e-3, lambda t: 2e-3 / (1 + t / 300), lambda t: 1e-3 * (1 + t / 900)]
)
def test_progress_follows_the_time_and_never_turns_back(pace, iterations):
    progress, time = course(pace, 1, iterations)
    assert (np.diff(progress) >= 0).all()
    assert np.abs(progress - time)[time > 0.25].max() < 0.04
    assert 0.97 < progress[-1] <= 1


@pytest.mark.parametrize(
    "pace", [lambda t: 1e-3, lambda t: 0.09 if t == 0 else 1e-4, lambda t: 0.08 if t == 5 else 5e-4]
)
def test_iterations_that_fit_keep_their_schedule_after_a_slow_start_or_a_stall(pace):
    np.testing.assert_array_equal(course(pace, 1, 500)[0], np.arange(1, 501) / 500)


@pytest.fixture
def ticking(monkeypatch):
    """For the driver, each reading of the time takes a hundredth of a second."""
    ticks = itertools.count()
    monkeypatch.setattr(
        driver, "time", types.SimpleNamespace(perf_counter=lambda: next(ticks) / 100)
    )


def test_a_rule_and_a_method_see_the_clock(ticking):
    def steer(key, swarm, params, memory):
        return jb.Steering(metrics={"seen": swarm.progress}), memory

    rule = jb.Rule(lambda key, x, swarm, params, _: swarm.bits, init=lambda *_: (), steer=steer)
    method = jb.Method(
        "mine",
        lambda *_: (-1, 0.0),
        lambda key, state, instance, params: (instance.costs[None].repeat(12, 0) < 0, state),
        lambda key, state, covers, costs, _, params: (
            state[0] + 1,
            (state[0] + 1) / params.iterations,
        ),
        metrics=lambda state: {"seen": state[1]},
    )
    for options in ({"rule": rule, "iterations": 10**6}, {"preset": method}):
        (seen,) = jb.solve(PROBLEM, time_limit=1, population=12, **options).metrics["seen"]
        assert (np.diff(seen) >= 0).all()
        assert 0.9 < seen[-1] <= 1
        assert ((seen > 0.3) & (seen < 0.7)).any()


def test_a_generous_limit_changes_no_run():
    timed, plain = (jb.solve(PROBLEM, runs=2, time_limit=x, **SMALL) for x in (600, None))
    assert_same_runs(timed, plain)


def test_only_a_timed_method_with_a_schedule_is_marked():
    def marked(**axes):
        return ["progress" in x.settings for x in variants({"time_limit": 1} | axes, [PROBLEM])]

    assert marked(preset=["paper", "adaptive", "ga", "hybrid", CLIMB]) == [True] * 2 + [False] * 3
    assert marked(move="random", transfer="V3,TV3") == [False, True]
    assert marked(time_limit=None) == [False]


@pytest.mark.parametrize(
    ("seconds", "labels"), [(0.01, ["V3-ELIT"]), (99, ["V3-ELIT", "V3-ELIT progress=clock"])]
)
def test_runs_from_before_the_clock_stay_apart_unless_they_fit(tmp_path, seconds, labels):
    options = {"time_limit": 600, "runs": 1, **SMALL}
    jb.sweep(PROBLEM, tmp_path, **options)
    (piece,), (path,) = Store(tmp_path).pieces(), Store(tmp_path).files()
    piece.facts["format_version"], piece.arrays["iteration_seconds"][:] = 2, seconds
    del piece.facts["settings"]["progress"]
    path.unlink()
    path.with_name("old.npz").write_bytes(piece.to_bytes())
    for _ in range(2):
        assert jb.sweep(PROBLEM, tmp_path, **options)["method"].tolist() == labels

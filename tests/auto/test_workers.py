"""The search of `auto`, on problems that HiGHS isn't allowed to take first."""

import logging
import threading
from concurrent.futures import Future

import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa import api
from jaxbaoa.auto.opening import Opening
from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.cover_searcher import CoverSearcher as Searcher
from jaxbaoa.auto.search.setup import Setup
from jaxbaoa.covering.exact import presolve
from jaxbaoa.covering.generators import steiner
from jaxbaoa.runtime import compiler
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.request import Request
from tests.helpers import COSTS, assert_sound, optimum, random_problem, slow

PROBLEM = random_problem(0, 100, 300, "tied")  # its bound never proves a cover
SHORT = {"preset": "auto", "iterations": 3, "lanes": 1}


pytestmark = pytest.mark.usefixtures("no_proofs", "no_opening")


@pytest.fixture
def rounds(monkeypatch):
    """The seed, searcher and thread of each round."""
    seen, run_round = [], Searcher.run_round

    def noting(self, deadline):
        seen.append((self._team.run.seed, self, threading.get_ident()))
        run_round(self, deadline)

    monkeypatch.setattr(Searcher, "run_round", noting)
    return seen


@pytest.mark.parametrize("costs", COSTS)
def test_bound_optimum_and_cost_are_in_order(costs, monkeypatch):
    monkeypatch.setattr(presolve, "_rules_for", lambda *_: [])  # or little would be left to search
    ways = [{}, {"lanes": 0}, {"core": 0}, {"core": 1}, {"time_limit": 99, "workers": 3}]
    for seed, options in enumerate(2 * ways):
        problem = random_problem(seed, (6, 20, 40)[seed % 3], 13, costs, 0.35)
        result, best = jb.solve(problem, seed=seed, **SHORT | options), optimum(problem)
        assert_sound(problem, result)
        assert result.lower_bound <= best * (1 + 1e-15)
        assert not result.optimal or result.best_cost == pytest.approx(best, rel=1e-15)


@pytest.mark.parametrize(
    "options", [{}, slow({"lanes": 0}), slow({"time_limit": 99, "workers": 2})]
)
def test_the_search_finds_the_optimum_of_demo(options):
    result = jb.solve(jb.load("demo"), preset="auto", target=584, iterations=40, **options)
    assert (result.best_cost, result.evaluations > 0) == (584, True)


def test_a_large_cover_is_improved_part_by_part():
    problem = jb.Problem(sparse.block_diag([steiner(3).matrix] * 60))  # each part needs 18
    result = jb.solve(problem, preset="auto", target=1080, iterations=9, initial=range(1620))
    assert result.best_cost == 1080


@pytest.mark.slow
def test_without_a_limit_a_seed_fixes_its_run_whatever_the_threads_and_the_cache(monkeypatch):
    batch = jb.solve(PROBLEM, runs=3, workers=2, preset="auto", iterations=12)
    monkeypatch.setattr(Future, "done", lambda self: False)  # as if no program were ever ready
    alone = jb.solve(PROBLEM, seed=2, workers=4, preset="auto", iterations=12)
    np.testing.assert_array_equal(batch.covers[2], alone.covers[0])
    np.testing.assert_array_equal(batch.mean_history[2], alone.mean_history[0])
    assert (batch.covers[0] != batch.covers[2]).any()


@pytest.mark.parametrize(
    ("options", "searchers"),
    [({"time_limit": 99}, [3]), ({"time_limit": 99, "runs": 2}, [2, 1]), ({}, [1])],
)
def test_within_a_limit_spare_workers_join_a_run(options, searchers, rounds, monkeypatch):
    together, init = threading.Barrier(sum(searchers), timeout=60), Searcher.__init__
    monkeypatch.setattr(Searcher, "__init__", lambda *given: (init(*given), together.wait())[0])
    result = jb.solve(PROBLEM, workers=3, **SHORT | options | {"iterations": 20, "patience": 99})
    assert [len({who for seed, who, _ in rounds if seed == k}) for k in result.seeds] == searchers
    assert (result.device, result.iterations.max()) == (f"{sum(searchers)} × cpu", 20)
    assert_sound(PROBLEM, result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lanes", "ready", "other"), [(1, "search", "dive"), (0, "dive", "search")]
)
def test_within_a_limit_the_search_starts_on_the_first_program(lanes, ready, other, monkeypatch):
    def prepare(self, function):
        return usual(self, function) if function.__name__ == ready else Future()

    usual, first = programs.Programs.prepare, jb.solve(PROBLEM, preset="auto", time_limit=0)
    monkeypatch.setattr(programs.Programs, "prepare", prepare)
    monkeypatch.setattr(programs.Programs, other, None)
    monkeypatch.setattr("jaxbaoa.runtime.host.cores", lambda: 2)
    result = jb.solve(PROBLEM, time_limit=99, **SHORT | {"lanes": lanes})
    assert first.lower_bound < result.lower_bound < result.best_cost < first.best_cost


def test_in_a_sweep_a_run_has_one_thread_and_all_its_programs(tmp_path, rounds, monkeypatch):
    are_ready, init = [], Searcher.__init__

    def noting(self, team, index, setup):
        are_ready.append([future.done() for future in setup.programs._ready.values()])
        init(self, team, index, setup)

    monkeypatch.setattr(Searcher, "__init__", noting)
    runs = jb.sweep([PROBLEM], tmp_path, runs=2, workers=2, time_limit=99, move="aoa,pso", **SHORT)
    assert len(runs) == len({who for _, who, _ in rounds}) == 2
    assert are_ready == [[True, True]] * 2


def test_on_one_core_the_search_waits_for_all_its_programs(monkeypatch):
    monkeypatch.setattr("jaxbaoa.runtime.host.cores", lambda: 1)
    request = Request(PROBLEM, range(1), {"preset": "auto", "time_limit": 9})
    setup = Setup(request, presolve.presolve_trivially(request.free), Resources())
    assert len([future.result() for future in setup.awaited]) == 2


def test_with_no_time_every_run_has_the_first_cover(monkeypatch):
    monkeypatch.setattr(compiler, "compiled", lambda *_: pytest.fail("compiled"))
    result = jb.solve(PROBLEM, preset="auto", time_limit=0, runs=3)
    assert_sound(PROBLEM, result)
    assert (result.iterations.tolist(), result.evaluations) == ([0, 0, 0], 0)


def test_progress_starts_with_the_first_cover_and_ends_with_the_result():
    seen, first = [], jb.solve(PROBLEM, preset="auto", time_limit=0).best_cost
    result = jb.solve(PROBLEM, progress=lambda *status: seen.append(status), **SHORT)
    shares, costs = map(list, zip(*seen, strict=True))
    assert (seen[0], seen[-1]) == ((0, first), (1, result.best_cost))
    assert (shares, costs) == (sorted(shares), sorted(costs, reverse=True))


@pytest.mark.parametrize("during", ["presolve", "compilation", "search"])
def test_ctrl_c_returns_the_best_so_far(during, rounds, monkeypatch):
    def progress(share, best):
        seen.append(best)
        if {"presolve": True, "compilation": len(seen) > 2, "search": len(rounds) > 3}[during]:
            raise KeyboardInterrupt

    seen = []
    if during == "compilation":
        monkeypatch.setattr(programs.Programs, "prepare", lambda *_: Future())
    result = jb.solve(PROBLEM, preset="auto", time_limit=999, runs=3, workers=1, progress=progress)
    assert_sound(PROBLEM, result)
    assert (result.interrupted, len(result.costs)) == (True, 1)
    assert result.best_cost <= seen[-1] <= seen[0]
    assert (result.best_cost < seen[0]) == (during == "search")


@pytest.mark.parametrize(
    ("cores", "options", "goes_on"),
    [(2, {"time_limit": 99}, True), (1, {"time_limit": 99}, False), (2, {}, False)],
)
def test_with_a_core_to_spare_the_opening_goes_on_during_the_wait(
    cores, options, goes_on, monkeypatch
):
    calls = []
    monkeypatch.setattr(Opening, "run", lambda *given: calls.append(given))
    monkeypatch.setattr("jaxbaoa.runtime.host.cores", lambda: cores)
    jb.solve(PROBLEM, **SHORT | options)
    assert len(calls) == 1 + goes_on


def test_an_error_on_one_thread_ends_the_others(monkeypatch):
    def failing(self, deadline):
        if next(calls) == 3:
            raise MemoryError
        run_round(self, deadline)

    calls, run_round = iter(range(10**9)), Searcher.run_round
    monkeypatch.setattr(Searcher, "run_round", failing)
    with pytest.raises(MemoryError):
        jb.solve(PROBLEM, preset="auto", time_limit=9999, workers=2)


def test_the_options_of_baoa_are_accepted_with_a_notice(caplog):
    api._mention_unused.cache_clear()
    with caplog.at_level(logging.WARNING, "jaxbaoa"):
        plain = jb.solve(PROBLEM, **SHORT, population=128)
        assert not caplog.messages
        result = jb.solve(PROBLEM, **SHORT, move="pso", population=9, generations=0)
    assert "ignores move, population, generations; preset hybrid" in caplog.text
    assert (result.config["move"], result.best_names) == ("pso", plain.best_names)

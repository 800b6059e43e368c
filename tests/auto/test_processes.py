"""`auto` is right whatever process it runs in, and whatever ends it."""

import json
import operator
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa import _helper, api
from jaxbaoa.runtime.run import Status
from tests.helpers import ROOT, SMALL, python, random_problem, slow

MATRIX = random_problem(1, 30, 90, density=0.15).matrix
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and process groups")


def problem(seed):
    """One matrix with other costs, so that an answer to one would fit any other. All need HiGHS."""
    return jb.Problem(MATRIX, np.random.default_rng(seed).integers(100, 130, 90))


def proved(seed):
    result = jb.solve(problem(seed), preset="auto")
    return result.optimal and result.best_cost


def optima(seeds):
    rows = optimize.LinearConstraint(MATRIX.astype(float), lb=1)
    found = (optimize.milp(problem(s).costs, constraints=rows, integrality=1) for s in seeds)
    return [round(one.fun) for one in found]


def searched(seed):
    return jb.solve(problem(seed), **SMALL).best_cost


def script(text):
    """Run statements in a new interpreter that has this module's names, and return its output."""
    start = f"import multiprocessing as mp\nfrom {__name__} import *\n"
    return python("-c", start + text, cwd=ROOT, timeout=100, start_new_session=True).strip()


@pytest.mark.slow
@pytest.mark.parametrize("method", [pytest.param("fork", marks=posix_only), "spawn"])
def test_in_a_pool(method):
    found = script(
        "first = proved(0)\n"
        f"with mp.get_context({method!r}).Pool(2) as pool: middle = pool.map(proved, [1, 2])\n"
        "print([int(cost) for cost in (first, *middle, proved(3))])"
    )
    assert found == str(optima(range(4)))


@posix_only
@pytest.mark.slow
def test_in_a_pool_that_was_forked_after_jax_started():
    found = script(
        "def own(_):\n"
        "    try: jb.solve(problem(0), transfer=lambda x: x)\n"
        "    except jb.InputError as error: return 'spawn' in str(error)\n"
        "first = searched(0)\n"
        "with mp.get_context('fork').Pool(1) as pool:\n"
        "    print(pool.map(searched, [0]) == [first], pool.map(proved, [1]), pool.map(own, [0]))"
    )
    assert found == f"True [{optima([1])[0]}.0] [True]"


def test_in_threads_with_no_other_process_and_no_output(capfd, monkeypatch):
    expected = optima(range(4))
    capfd.readouterr()
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a process"))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(proved, range(4))) == expected
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_in_a_dask_worker():
    pytest.importorskip("distributed")
    found = script(
        "from distributed import Client\n"
        "with Client(n_workers=1, host='127.0.0.1', dashboard_address=None) as client:\n"
        "    print([int(cost) for cost in client.gather(client.map(proved, range(3)))])"
    )
    assert found == str(optima(range(3)))


def test_a_helper_is_kept_until_it_dies():
    def its_id():
        with _helper.borrowed() as helper:
            return helper.call(os.getpid)

    first = its_id()
    assert its_id() == first
    with pytest.raises(_helper.Lost), _helper.borrowed() as helper:
        helper.call(os._exit, 1)
    assert its_id() != first


def test_ctrl_c_that_reaches_a_helper_too_late_loses_nothing():
    def press(*_):
        raise KeyboardInterrupt

    with _helper.borrowed() as helper:  # its function reports once, and then returns None
        assert helper.call(operator.call, progress=press) is None
        assert helper.call(abs, -1) == 1


def solves_and_then_reports(requests, resources, report):
    results = api.solve_requests(requests, resources, None)
    report(Status(1.0, results[0].best_cost))
    return results


def test_after_a_fork_ctrl_c_that_comes_too_late_still_marks_the_result(monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    def call(helper, _, *arguments, **options):
        return real_call(helper, solves_and_then_reports, *arguments, **options)

    real_call, tiny = _helper.Helper.call, jb.Problem(np.eye(2))
    monkeypatch.setattr(_helper.Helper, "call", call)
    monkeypatch.setattr("jaxbaoa._fork.broke_jax", True)
    assert jb.solve(tiny, preset="auto", progress=press).interrupted
    assert not jb.solve(tiny, preset="auto").interrupted  # in the same helper


@posix_only
@pytest.mark.slow
def test_after_a_fork_ctrl_c_returns_the_best_so_far(monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("jaxbaoa._fork.broke_jax", True)
    assert jb.solve(jb.load("stn243"), preset="auto", time_limit=999, progress=press).interrupted


@pytest.mark.parametrize(
    ("name", "value"), [("executable", None), ("executable", "/nowhere/python"), ("frozen", True)]
)
def test_an_interpreter_that_cannot_start_a_helper(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    with pytest.raises(_helper.Unavailable):
        _helper.Helper()


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", slow("SIGINT")])
def test_a_signal_leaves_the_best_so_far_in_the_file(name, tmp_path):
    program = f"""
import os, signal
from jaxbaoa import cli
from jaxbaoa.covering.exact import highs
signal.signal(signal.SIGINT, signal.default_int_handler)
run = highs._run
highs._run = lambda *given: os.kill(os.getpid(), signal.{name}) or run(*given)
cli.run()
"""
    words = "solve", "stn81", "--preset", "auto", "--time-limit", "999", "--out", tmp_path / "out"
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, timeout=99)
    report = json.loads((tmp_path / "out").read_text())
    assert (done.returncode, report["interrupted"]) == (130, True)
    assert not jb.load("stn81").uncovered(list(map(str, report["best_columns"])))

"""`auto` is right whatever process it runs in, and whatever befalls its helper."""

import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa import _helper
from tests.helpers import ROOT, SMALL, python, random_problem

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


@pytest.fixture
def no_helpers():
    _helper._end_all()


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


def test_in_threads_whose_warnings_stay_on(monkeypatch):
    expected, filters = optima(range(4)), list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(proved, range(4))) == expected
        monkeypatch.setattr(sys, "frozen", True, raising=False)  # HiGHS then runs in this process
        _helper._end_all()
        assert list(pool.map(proved, range(4))) == expected
    assert warnings.filters == filters


@pytest.mark.slow
def test_in_a_dask_worker():
    pytest.importorskip("distributed")
    found = script(
        "from distributed import Client\n"
        "with Client(n_workers=1, host='127.0.0.1', dashboard_address=None) as client:\n"
        "    print([int(cost) for cost in client.gather(client.map(proved, range(3)))])"
    )
    assert found == str(optima(range(3)))


def test_a_killed_helper_is_replaced():
    proved(0)
    assert _helper._idle
    for helper in _helper._idle:
        helper._process.kill()
    assert [proved(1)] == optima([1])


def test_a_helper_that_dies_in_a_call_is_replaced_once():
    tries = []

    def fatal(helper):
        tries.append(helper)
        return helper.call(os._exit, 1)

    assert _helper.run(lambda helper: helper.call(abs, -3) if tries else fatal(helper)) == 3
    with pytest.raises(_helper.Lost):
        _helper.run(fatal)
    assert len(set(tries)) == 3


def test_an_answer_to_another_question_is_not_taken():
    def impatient(helper):
        if not asked:
            asked.append(helper)
            with pytest.raises(_helper.Stopped):
                helper.call(abs, -1, should_stop=lambda: True)
        return helper.call(abs, -2)

    asked = []
    assert _helper.run(impatient) == 2


@pytest.mark.slow
@posix_only
def test_ctrl_c_does_not_reach_the_helper():
    found = script(
        "import signal\nfrom jaxbaoa import _helper\n"
        "def helper(): return _helper.run(lambda one: one.call(os.getpid))\n"
        "first = helper()\n"
        "signal.signal(signal.SIGINT, lambda *_: None)\n"
        "os.killpg(0, signal.SIGINT)\n"
        "print(helper() == first)"
    )
    assert found == "True"


@pytest.mark.parametrize(
    ("name", "value", "has_helper"),
    [
        ("path", [*sys.path, Path("elsewhere")], True),
        ("path", [], False),
        ("executable", None, False),
        ("executable", "/nowhere/python", False),
        ("frozen", True, False),
    ],
)
def test_an_odd_interpreter(no_helpers, monkeypatch, name, value, has_helper):
    expected = optima([0])
    monkeypatch.setattr(sys, name, value, raising=False)
    assert [proved(0)] == expected
    assert bool(_helper._started) == has_helper

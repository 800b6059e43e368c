import ctypes
import math
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa import _c_stdout
from jaxbaoa.covering import generators
from jaxbaoa.covering.exact import highs
from jaxbaoa.covering.exact.deadline import Deadline


def test_highs_is_stopped_when_asked_and_starts_again():
    hard, easy = generators.steiner(5), jb.Problem(1 - np.eye(3))
    until = time.perf_counter() + 1.5
    model = highs.Model(hard.matrix, hard.costs, 1.0, math.inf, False)
    stopped = Deadline(until + 10**6, lambda: time.perf_counter() > until)
    assert highs.solve(model, stopped) == highs.Solution()
    solution = highs.solve(model._replace(matrix=easy.matrix, costs=easy.costs), Deadline())
    assert (solution.cover.sum(), solution.bound) == (2, pytest.approx(2))


def print_from_c(text):
    ctypes.CDLL(None).puts(text)
    ctypes.CDLL(None).fflush(None)


@pytest.mark.skipif(sys.platform == "win32", reason="C's stdout can't be replaced")
def test_what_highs_prints_is_dropped_and_nothing_else(capfd, monkeypatch):
    def noisy(*arguments, milp=optimize.milp, **options):
        print_from_c(b"HiGHS")
        os.write(1, b"Python\n")
        return milp(*arguments, **options)

    monkeypatch.setattr(optimize, "milp", noisy)
    easy = jb.Problem(1 - np.eye(3))
    model = highs.Model(easy.matrix, easy.costs, 1.0, math.inf, False)
    highs._solve_on_a_new_thread(model, 10, None)
    print_from_c(b"afterwards")
    assert capfd.readouterr().out.split() == ["Python", "afterwards"]


@pytest.mark.skipif(sys.platform == "win32", reason="C's stdout can't be replaced")
def test_c_stays_muted_until_the_last_thread_is_done(capfd):
    easy = jb.Problem(1 - np.eye(3))
    model = highs.Model(easy.matrix, easy.costs, 1.0, math.inf, False)
    with _c_stdout.muted(), ThreadPoolExecutor(1) as other:
        other.submit(highs._solve_on_a_new_thread, model, 10, None).result()
        print_from_c(b"HiGHS")
    assert not capfd.readouterr().out

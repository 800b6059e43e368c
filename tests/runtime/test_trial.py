"""The fused kernel is trusted only after a trial, whose verdict is remembered."""

import os
import time

import jax
import psutil
import pytest

import jaxbaoa as jb
from jaxbaoa.covering.backends import BACKENDS
from jaxbaoa.covering.backends.fused.calls import shipped_ptx
from jaxbaoa.runtime import cards, trial
from tests.helpers import SMALL, assert_same_runs, random_problem, slow


@pytest.fixture
def forget_verdicts(monkeypatch, tmp_path):
    """No verdict is stored. Returns a function that also forgets those in memory."""
    monkeypatch.setenv("JAXBAOA_CACHE", str(tmp_path))
    monkeypatch.setattr(trial, "_faults", {})
    return trial._faults.clear


@pytest.mark.gpu
@pytest.mark.slow
def test_the_kernel_that_ships_passes(forget_verdicts, request):
    device, backend = jax.devices()[0], BACKENDS["fused"]
    if not backend.serves(device):
        backend = request.getfixturevalue("emulator").emulated()
    assert trial.fault(backend, device) is None


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        ("atom.global.or", "atom.global.and", "differs from NumPy's"),
        slow("bar.warp.sync", "//", "failed its trial"),
    ],
)
def test_after_a_planted_fault_the_run_goes_on_with_a_right_cover(
    old, new, verdict, emulator, forget_verdicts, monkeypatch, notices
):
    problem = random_problem(0)
    expected = jb.solve(problem, **SMALL)
    monkeypatch.setitem(BACKENDS, "fused", emulator.emulated(shipped_ptx().replace(old, new)))
    assert_same_runs(jb.solve(problem, **SMALL), expected)
    assert verdict in notices.text
    assert "running the packed kernel instead" in notices.text
    assert jb.prepare(problem, kernel="fused").backend.name == "packed"


def crash(*_):
    os._exit(1)


def hang(*_):
    time.sleep(600)


def lack_memory(*_):
    raise ValueError("RESOURCE_EXHAUSTED: Out of memory")


@pytest.mark.parametrize(
    ("step", "outcome", "verdict", "is_stored"),
    [
        ("_compare", "crash", "failed its trial: it crashed", True),
        slow("_compare", "hang", "failed its trial: no answer in 20 s", True),
        slow(
            "_compare", "lack_memory", "could not be tried (the card has no memory to spare)", False
        ),
        slow("_open", "crash", "could not be tried (a second process can't use the card)", False),
    ],
)
def test_a_trial_that_gives_no_answer(
    step, outcome, verdict, is_stored, forget_verdicts, monkeypatch
):
    given, children = (BACKENDS["fused"], jax.devices()[0]), psutil.Process().children()
    monkeypatch.setattr(trial, step, globals()[outcome])
    monkeypatch.setattr(trial, "MOST_SECONDS", 20 if outcome == "hang" else 180)
    assert trial.fault(*given) == verdict
    assert psutil.Process().children() == children
    monkeypatch.setattr(trial, "_tried", lambda *_: None)
    assert trial.fault(*given) == verdict
    forget_verdicts()
    assert trial.fault(*given) == (verdict if is_stored else None)


def test_a_verdict_holds_for_one_driver_until_it_is_asked_for_anew(forget_verdicts, monkeypatch):
    given, verdicts = (BACKENDS["fused"], jax.devices()[0]), iter(["first", None, "third"])
    monkeypatch.setattr(trial, "_tried", lambda *_: next(verdicts))

    def verdict(driver, **how):
        forget_verdicts()
        monkeypatch.setattr(cards, "listed", lambda: [cards.Card("H100", driver, 9.0)])
        return trial.fault(*given, **how)

    assert [verdict((580, 1)), verdict((580, 2)), verdict((580, 1))] == ["first", None, "first"]
    assert [verdict((580, 1), anew=True), verdict((580, 1))] == ["third", "third"]

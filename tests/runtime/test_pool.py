import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import jaxbaoa as jb
from jaxbaoa.runtime.pool import Pool
from tests.helpers import SMALL, assert_sound, random_problem

PROBLEM = random_problem(0)


@pytest.fixture(autouse=True)
def pythons_own_handler():
    """A process that was started in the background would ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press():
    signal.raise_signal(signal.SIGINT)


def assert_returns_the_best_so_far(**options):
    try:
        result = jb.solve(PROBLEM, **options)
    except KeyboardInterrupt:
        pytest.fail("the result was lost")
    assert result.interrupted
    assert_sound(PROBLEM, result)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("options", [SMALL, {"preset": "auto"}], ids=["paper", "auto"])
@pytest.mark.parametrize("moment", [("end", 1), ("start", 2), ("end", 2)], ids=str)
def test_ctrl_c_as_threads_start_or_end_loses_nothing(options, moment, monkeypatch):
    def record(event):
        events.append(event)
        if (event, events.count(event)) == moment:
            press()

    class Threads(ThreadPoolExecutor):
        def __enter__(self):
            record("start")
            return self

        def __exit__(self, *_):
            self.shutdown()
            record("end")

    events = []
    monkeypatch.setattr("jaxbaoa.runtime.pool.ThreadPoolExecutor", Threads)
    assert_returns_the_best_so_far(**options)


def test_ctrl_c_in_the_last_report_loses_nothing():
    def progress(share, best):
        if share == 1:
            raise KeyboardInterrupt

    assert_returns_the_best_so_far(preset="auto", progress=progress)


def test_a_second_ctrl_c_raises():
    with Pool() as pool:
        pool.call(int)
        press()
        assert pool.interrupted
        with pytest.raises(KeyboardInterrupt):
            press()


def test_a_users_own_handler_stays():
    presses = []
    signal.signal(signal.SIGINT, lambda *_: presses.append(1))
    with Pool() as pool:
        pool.call(int)
        press()
    press()
    assert (len(presses), pool.interrupted) == (2, False)

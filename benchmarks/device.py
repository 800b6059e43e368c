"""Check and measure a GPU, within 8 minutes. From a checkout, installed or not:

    python -m benchmarks.device [--minutes 8]

It needs no network. It takes the speed table's instances from JAXBAOA_DATA or the cache, and makes
random ones of the same sizes if it finds none. The status is 1 if a check fails.

Without a GPU it rehearses every step on a small scale, with the emulator in place of the card.
Those times say nothing about a GPU.
"""

import argparse
import functools
import itertools
import logging
import math
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

import jaxbaoa as jb
from benchmarks import own, speed
from benchmarks.harness import describe_machine, isolated, table
from jaxbaoa import _preallocation
from jaxbaoa.covering import catalog
from jaxbaoa.covering.backends import BACKENDS, PACKED
from jaxbaoa.covering.generators import random_problem
from jaxbaoa.io import download, loading
from jaxbaoa.runtime import cards, compiler, host, machine, trial
from jaxbaoa.runtime.jobs import batches_of
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search

BATCHES = [31, 1024]  # runs: a paper's seeds, and a full batch
KERNELS = ("fused", "packed")

_DENSITIES = dict(zip(speed.INSTANCES, (0.02, 0.02, 0.05, 0.02, 0.05), strict=True))
# Whole runs that are compared with the CPU's. All but `adaptive` must give the same covers: it
# compounds the rounding of floats, which differs on a GPU.
_METHODS: dict[str, dict[str, Any]] = {
    "paper": {},
    "printed, rule ELITR": {"preset": "printed", "rule": "ELITR"},
    "ga": {"preset": "ga"},
    "a user's method": {"preset": own.PBIL},
    "adaptive": {"preset": "adaptive"},
}
_MAY_DIFFER = ("adaptive",)
_ITERATIONS = 500  # as in a run with the default options
_LONGEST_CALL = 4.0  # seconds of running, after which a slow kernel is rated on what it has done

T = TypeVar("T")


class Case(NamedTuple):
    problem: jb.Problem
    runs: int
    options: dict[str, Any]
    compiled: Future[None]


class Bench:
    """The device and the clock. Programs compile ahead, on threads, in the order of their use."""

    def __init__(self, minutes: float) -> None:
        self.began, self._seconds = time.monotonic(), 60 * minutes
        self.device = jax.local_devices()[0]
        self._compilers = ThreadPoolExecutor(max(min(host.cores() - 2, 12), 1))

    def say(self, text: str) -> None:
        print(f"[{time.monotonic() - self.began:4.0f} s] {text}", flush=True)

    def left(self) -> float:
        """The seconds until no new step may start. The rest is for that one and for the CPU."""
        return self.began + self._seconds - 60 - time.monotonic()

    def prepare(self, problem: jb.Problem, runs: int, **options: Any) -> Case:
        return Case(
            problem, runs, options, self._compilers.submit(self._compile, problem, runs, options)
        )

    def _compile(self, problem: jb.Problem, runs: int, options: dict[str, Any]) -> None:
        request = Request(problem, range(runs), {"preset": None} | options)
        job = Search.without_presolve(request).job()
        (batches,) = batches_of([job], BACKENDS[options["kernel"]])

        def bytes_for(size: int) -> int:
            return compiler.compiled(batches.signature(size), self.device).bytes

        machine.place(runs, batches.columns, batches.plan, [self.device], 1, bytes_for)

    def solve(self, case: Case, **more: Any) -> jb.Result:
        """Raises `TimeoutError` once the time is up."""
        if self.left() < 0:
            raise TimeoutError
        case.compiled.result(self.left())
        options = case.options | more
        return jb.solve(case.problem, runs=case.runs, devices=[self.device], workers=1, **options)

    def attempt(self, name: str, step: Callable[..., T], *arguments: Any) -> T | None:
        """The step's result, or None if it fails. The later steps may still tell something."""
        try:
            return step(self, name, *arguments)
        except TimeoutError:
            self.say(f"{name}: out of time; --minutes allows more")
        except Exception as error:
            self.say(f"{name}: FAILED: {type(error).__name__}: {error}")
        return None

    def close(self) -> None:
        self._compilers.shutdown(wait=False, cancel_futures=True)


def columns(batches: list[int]) -> list[str]:
    """The header of the docs' table."""
    cells = (f"{kernel}, {runs:,} runs" for kernel in KERNELS for runs in batches)
    return ["instance", "one core, evaluations/s", *cells]


def instances() -> list[jb.Problem]:
    """The speed table's instances, or stand-ins for those that would have to be downloaded."""
    found = []
    for name, density in _DENSITIES.items():
        entry = catalog.entries()[name]
        path = loading.local_file(name) or download.cached_path(name)
        if path.exists():
            found.append(jb.load(path))
        else:
            found.append(random_problem(entry.rows, entry.columns, density))
            found[-1].name = f"random, like {name}"
    return found


def agrees_with_numpy(bench: Bench, name: str) -> bool:
    faults = list(trial.faults(PACKED, bench.device))
    bench.say(f"{name}: {'FAILED: ' + faults[0] if faults else 'agrees with NumPy'}")
    return not faults


def agrees_with_the_cpu(bench: Bench, name: str, case: Case) -> bool:
    options = case.options | {"kernel": "sliced", "devices": "cpu"}
    found, expected = bench.solve(case), jb.solve(case.problem, runs=case.runs, **options)
    equal = (found.covers == expected.covers).all(axis=1)
    # Rarely, a draw falls between the two devices' roundings of its chance.
    is_sound = name in _MAY_DIFFER or bool(equal.mean() > 0.8)
    verdict = "" if is_sound else "FAILED: "
    bench.say(f"{name}: {verdict}{equal.sum()} of {case.runs} runs end with the CPU's cover")
    return is_sound


def rate(bench: Bench, name: str, case: Case) -> float:
    """Evaluations a second, as the best of two calls."""
    best = 0.0
    for _ in range(2):
        began = time.perf_counter()
        result = bench.solve(case, time_limit=_LONGEST_CALL)
        whole, running = time.perf_counter() - began, result.seconds["solve"]
        best = max(best, result.evaluations / running)
    bench.say(f"{name}: {best:,.0f} evaluations/s; {running:.2f} s running, {whole:.2f} s in all")
    return best


def _one_core(problems: list[jb.Problem], iterations: int) -> list[float]:
    jax.config.update("jax_platforms", "cpu")
    results = ([jb.solve(one, iterations=iterations) for _ in range(3)] for one in problems)
    return [max(x.evaluations / x.seconds["solve"] for x in own) for own in results]


def main(minutes: float) -> bool:
    bench = Bench(minutes)
    device, batches, iterations = bench.device, BATCHES, _ITERATIONS
    title = f"In CPU cores of this machine, measured on {device.device_kind}"
    bench.say(f"{device.device_kind}; the driver lists {cards.listed() or 'no card'}")
    if not BACKENDS["fused"].serves(device):
        from tests import emulator

        bench.say("no CUDA device, so this is a rehearsal on the emulator")
        BACKENDS["fused"], batches, iterations = emulator.emulated(), [2, 3], 10
        title = "A rehearsal, which says nothing about a GPU"

    fault = trial.fault(BACKENDS["fused"], device, anew=True)
    bench.say(f"fused kernel: {'FAILED: it ' + fault if fault else 'passed its trial'}")
    problems, kernels = instances(), KERNELS[1:] if fault else KERNELS
    prepare = functools.partial(bench.prepare, iterations=iterations)
    methods = {
        name: prepare(problems[0], batches[0], kernel=kernels[0], **options)
        for name, options in _METHODS.items()
    }
    cells = {
        (problem.name, kernel, runs): prepare(problem, runs, kernel=kernel)
        for kernel, runs, problem in itertools.product(kernels, batches, problems)
    }
    verdicts = [not fault, bench.attempt("packed kernel", agrees_with_numpy)]
    verdicts += [bench.attempt(name, agrees_with_the_cpu, case) for name, case in methods.items()]

    # Nothing is timed while programs compile, unless waiting would leave no time for it.
    wait([case.compiled for case in cells.values()], bench.left() - 120)
    rates = {key: bench.attempt("{}, {}, {} runs".format(*key), rate, cells[key]) for key in cells}
    bench.close()
    cores, _ = isolated(_one_core, problems, iterations, cores=1)
    rows = [
        [one.name, core]
        + [
            (rates.get((one.name, *key)) or math.nan) / core
            for key in itertools.product(KERNELS, batches)
        ]
        for one, core in zip(problems, cores, strict=True)
    ]
    means = np.exp(np.log([row[2:] for row in rows]).mean(axis=0))
    bench.say("all checks passed" if all(verdicts) else "a check FAILED, or was not reached")
    table(title, columns(batches), [*rows, ["geometric mean", "", *means]])
    return all(verdicts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=8)
    given = parser.parse_args()
    _preallocation.turn_off()
    if (platforms := os.environ.get("JAX_PLATFORMS")) and "cpu" not in platforms:
        jax.config.update("jax_platforms", f"{platforms},cpu")  # the checks compare with it
    logging.basicConfig(format="%(message)s")
    describe_machine()
    status = int(not main(given.minutes))
    sys.stdout.flush()
    os._exit(status)  # a normal exit would wait for any compilation that is still going on

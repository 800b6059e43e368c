"""How long whole runs would take on an H100's fused kernel. It is a model, at the cautious end.

Our own kernels run in the emulator, on the draws of real runs, and it counts what each warp does.
`hlo.py` charges the rest of an iteration, and the host's share is timed here.
"""

import dataclasses
import math
import timeit
from collections import defaultdict
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import jaxbaoa as jb
from benchmarks import absent, hlo
from benchmarks.absent import H100
from jaxbaoa.covering.backends import AUTO, BACKENDS
from jaxbaoa.covering.backends.fused import Fused
from jaxbaoa.runtime import driver, programs, trial
from jaxbaoa.runtime.jobs import Batches
from jaxbaoa.runtime.run import Stats
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search
from tests.emulator import COST, Emulator
from tools import ptx

SAMPLED_RUNS = 2
_CORES, _HERTZ = H100["core_count"], H100["clock_rate_ghz"] * 1e9
_SCHEDULERS, _ISSUE = 4, 2  # of a core, and the cycles that one spends on an instruction
_TO_HOST = 1e10  # bytes a second
_CALL = 1e-3  # seconds, to call a program and fetch its results


class Modelled(NamedTuple):
    """Seconds for a batch of whole runs, by where they go."""

    launches: float
    own_kernels: float
    xla: float  # the work of XLA's kernels, which is mostly the draws
    host: float  # between chunks
    postsolve: float  # once the runs have ended, to check their covers and make the result
    program: absent.FusedProgram
    instructions: float  # of `evaluate`, for one individual

    @property
    def seconds(self) -> float:
        """Those of the iterations."""
        return sum(self[:4])


@dataclasses.dataclass(frozen=True, repr=False)
class _Counting(Emulator):
    launches: list[Any] = dataclasses.field(default_factory=list, compare=False)
    drawn: list[float] = dataclasses.field(default_factory=list, compare=False)

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other

    def run(self, launch: Any, *operands: Any) -> Any:
        self.launches.append((launch, costs := np.zeros(launch.blocks, COST)))
        results = super().run(launch, *operands, costs=costs)
        if launch.kernel == "list_columns":  # a warp draws 32 columns if it draws any
            self.drawn.append((results[0][:, ::32] < operands[1].shape[1]).mean())
        return results


def modelled(problem: jb.Problem, options: dict[str, Any], sizes: list[int]) -> list[Modelled]:
    """For batches of each of these sizes."""
    counting = _Counting()
    with (
        mock.patch.dict(BACKENDS, fused=Fused(AUTO, counting)),
        mock.patch.object(trial, "fault", return_value=None),
    ):
        sample = jb.solve(problem, runs=SAMPLED_RUNS, workers=1, kernel="fused", **options)
    return [_scaled(sample, counting, Request(problem, range(runs), options)) for runs in sizes]


def _scaled(sample: jb.Result, counting: _Counting, request: Request) -> Modelled:
    batches, runs = absent.fused_batches([request]), len(request.seeds)
    program = absent.fused_program(batches, float(np.mean(counting.drawn or 1)))
    iterations = request.settings.values["iterations"]
    kernels, seconds, instructions = ptx.assembled("sm_90"), defaultdict(float), 0
    for launch, costs in counting.launches:
        registers = kernels[launch.kernel].registers
        seconds[launch.kernel] += _seconds(costs, runs / SAMPLED_RUNS, launch, registers)
        instructions += costs["instructions"].sum() * (launch.kernel == "evaluate")

    steps = [program.first, *[program.iteration] * iterations]
    strides = iterations / programs.STRIDE  # each ends with a few launches, and waits for the host
    launches = sum(x.seconds - x.work for x in steps) + strides * (hlo.SYNC + 4 * hlo.LAUNCH)
    on_card = [launches, sum(seconds.values()), sum(x.work for x in steps)]
    host, done, count = program.state_bytes / _TO_HOST + _seconds_between_chunks(batches, 1), 0, 0
    while done < iterations:
        count = driver.next_count(count, iterations / sum(on_card), math.inf, batches.plan)
        host += _seconds_between_chunks(batches, min(count, iterations - done))
        done += count
    return Modelled(
        *on_card, host, _seconds_after(sample, request), program, instructions / sample.evaluations
    )


def _seconds(costs: Any, scale: float, launch: Any, registers: int) -> float:
    """One launch with `scale` times as many warps as were counted.

    It is the time that its scarcest unit is busy, plus the time that its warps wait. On a real card
    the two overlap.
    """
    total = {name: scale * float(costs[name].sum()) for name in COST.names}
    busy = max(
        total["instructions"] * _ISSUE / (_SCHEDULERS * _CORES * _HERTZ),
        total["requests"] / (_CORES * _HERTZ),
        total["sectors"] * 32 / hlo.RATES["bytes"],  # as if L2 held nothing
    )
    resident = min(
        32,
        H100["registers_per_core_limit"] // (32 * 8 * math.ceil(registers / 8)),
        H100["shared_memory_per_core"] // (launch.shared_bytes + 1024),
    )
    cycles = costs["cycles"].astype(float)
    slowest = max(cycles.max(), cycles.mean() + 3.5 * cycles.std())  # of thousands
    return busy + max(slowest, total["cycles"] / (resident * _CORES)) / _HERTZ


def _seconds_between_chunks(batches: Batches, length: int) -> float:
    """To fetch a chunk's log and record it. The recording is timed on this machine."""
    runs = list(batches.job_of)
    floats, each = (
        np.zeros((len(runs), programs.LONGEST_CHUNK), np.float32),
        np.zeros(len(runs), np.int32),
    )
    covers, best = np.zeros((len(runs), batches.columns), bool), np.zeros((*floats.shape, 2), "i4")
    log = programs.ChunkLog(best, floats, floats, {}, each + length, each, each, covers, None)
    recording = min(timeit.repeat(lambda: batches.record(runs, log, 0), number=1, repeat=3))
    return _CALL + recording + (2 * best.nbytes + covers.nbytes) / _TO_HOST


def _seconds_after(sample: jb.Result, request: Request) -> float:
    """Postsolve, timed on this machine, for runs that are all like the sample's first."""
    search = Search.without_presolve(request)
    for run in search.runs:
        run.cover, run.seconds = sample.covers[0], [0.0, 0.0]
        chunks = (
            np.split(x[0], [1]) for x in (sample.history, sample.mean_history, sample.diversity)
        )
        run.best, run.mean, run.diversity = chunks
    return min(timeit.repeat(lambda: postsolve(search, Stats()), number=1, repeat=3))

"""Runs a stored seed again, to learn whether a user's code still makes the same run.

It needs no knowledge of the code, so it also finds an edit that the digests miss.
"""

import dataclasses
import logging
from typing import Any

import jax
import numpy as np

from jaxbaoa.presets import preset_of
from jaxbaoa.runtime.driver import run_jobs
from jaxbaoa.runtime.pool import Pool
from jaxbaoa.runtime.resources import Resources
from jaxbaoa.solver.postsolve import postsolve
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import search_for
from jaxbaoa.study.identity import AnyProblem
from jaxbaoa.study.store import Piece, piece_of
from jaxbaoa.study.variants import Variant

SECONDS = 0.25  # of running, after which a replay is compared as far as it has come

_RECORDS = ("history", "mean_history", "diversity", "metrics")
_ROUNDING = 1e-5  # another kernel or CPU may add up float32 in another order

log = logging.getLogger(__name__)


def differs(variant: Variant, problem: AnyProblem, stored: Piece) -> bool:
    """Return whether the variant's code makes other runs than the first ones of a piece.

    That can't be told without the kind of device that made the piece, nor for code whose runs its
    seed doesn't fix. It is then taken to make the same.
    """
    devices = [*jax.local_devices(), *jax.local_devices(backend="cpu")]
    device = next((x for x in devices if x.device_kind == stored.device_kind), None)
    if device is None or preset_of(variant.options["preset"]).presolves:  # it runs no own code
        return False
    try:
        if _agree(first := _replayed(variant, problem, stored, device), stored):
            return False
        if _agree(first, _replayed(variant, problem, stored, device)):
            return True
    except Exception:  # the code that made the piece did run, and the sweep will show the error
        return True
    log.warning(
        "%s makes other runs each time for the same seed, so an edit of it may go unnoticed; "
        "let its callbacks draw from its key, and keep no state in them",
        variant,
    )
    return False


def _replayed(variant: Variant, problem: AnyProblem, stored: Piece, device: Any) -> Piece:
    """Run the first seed again, and further ones if their stored runs fit in the time."""
    seconds = np.cumsum([records.seconds[-1] for records in stored.runs()])
    first, count = int(stored.arrays["seeds"][0]), max(int(np.sum(seconds <= SECONDS)), 1)
    search = search_for(Request(problem, range(first, first + count), variant.options))
    horizons = stored.arrays.get("horizons", np.zeros((1, 0), np.int32))[0]
    job = dataclasses.replace(search.job(), horizons=horizons)
    with Pool() as pool:
        stats = run_jobs([job], SECONDS, pool, Resources([device], 1), None)
    if pool.interrupted:
        raise KeyboardInterrupt
    return piece_of(postsolve(search, stats), variant.settings, None)


def _agree(one: Piece, other: Piece) -> bool:
    """Compare two pieces, over the runs and iterations that both have."""
    if one.facts["metrics"] != other.facts["metrics"]:
        return False
    lengths = map(min, one.arrays["iterations"] + 1, other.arrays["iterations"] + 1)
    pairs = [(one.arrays[x], other.arrays[x]) for x in _RECORDS if x in other.arrays]
    return all(
        np.allclose(a[run, ..., :length], b[run, ..., :length], _ROUNDING, 1e-7, equal_nan=True)
        for run, length in enumerate(lengths)
        for a, b in pairs
    )

"""Whether a backend gives the right results on a device. The verdict on a card is remembered.

The reference is plain NumPy, which shares no compiler and no driver with what it checks. The trial
runs in a process of its own. A kernel may hang, and after an illegal address a process can't use
the card again.
"""

import hashlib
import json
import logging
import threading
import time
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxbaoa import _helper, _jax_internals
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.generators import random_problem
from jaxbaoa.covering.incidence import unreached
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.layout import lay_out
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.engine.config import Iteration
from jaxbaoa.engine.problem import Columns, Draw
from jaxbaoa.runtime import cache, cards, compiler, machine
from jaxbaoa.runtime.resources import DeviceName
from jaxbaoa.xla import with_standard_promotion

MOST_SECONDS = 180  # for starting the process, and again for the comparison

notices = logging.getLogger(__name__)

_faults: dict[tuple[Backend, str], str | None] = {}  # by backend and kind of card
_lock = threading.Lock()

Bits = NDArray[np.bool_]

# Each size is more than a warp takes at once, and no multiple of that.
_ROWS, _COLUMNS, _SIZES = 140, 1280, (192, 1280, 2**17)
_BATCH = 2, 2, 133  # steps of a loop, runs of a batch, and individuals
_KINDS = 12  # of individuals, from an empty one to a dense one


class _NoVerdict(Exception):
    """The trial could not be held. That says nothing of the backend, so it isn't stored."""


def fault(backend: Backend, device: Any, anew: bool = False) -> str | None:
    """Return why the backend can't be trusted on this device, or None if it has passed its trial.

    `anew` holds the trial even if a verdict is stored.
    """
    with _lock:
        if anew or (backend, device.device_kind) not in _faults:
            try:
                found = _stored_or_tried(backend, device, anew)
            except _NoVerdict as reason:
                found = f"could not be tried ({reason})"
            _faults[backend, device.device_kind] = found
        return _faults[backend, device.device_kind]


def _stored_or_tried(backend: Backend, device: Any, anew: bool) -> str | None:
    drivers = sorted({card.driver for card in cards.listed()})
    where = device.device_kind, device.client.platform_version, drivers, compiler.installation()
    key = f"verdict-{hashlib.sha256(repr((backend, where)).encode()).hexdigest()[:40]}"
    if not anew and (stored := cache.read(key)):
        return json.loads(stored)["fault"]
    notices.info("trying the %s kernel on %s", backend.name, device.device_kind)
    found = _tried(backend, DeviceName.of(device))
    cache.write(key, json.dumps({"fault": found}).encode())
    return found


def _tried(backend: Backend, name: DeviceName) -> str | None:
    try:
        helper = _helper.Helper()
    except _helper.Unavailable:
        raise _NoVerdict("no second process can be started") from None

    def call(*question: Any) -> Any:
        end = time.monotonic() + MOST_SECONDS
        return helper.call(*question, should_stop=lambda: time.monotonic() > end)

    try:
        try:
            call(_open, name)
        except Exception:
            raise _NoVerdict("a second process can't use the card") from None
        try:
            differences = call(_compare, backend, name)
        except _helper.Stopped:
            return f"failed its trial: no answer in {MOST_SECONDS} s"
        except _helper.Lost:
            return "failed its trial: it crashed"
        except Exception as error:
            if _jax_internals.is_out_of_memory(error):
                raise _NoVerdict("the card has no memory to spare") from None
            return f"failed its trial: {(str(error) or type(error).__name__).splitlines()[0][:200]}"
    finally:
        helper.end()
    return f"failed its trial: {differences[0]}" if differences else None


def _open(name: DeviceName) -> None:
    jax.device_put(np.zeros(1), machine.device_named(name)).block_until_ready()


def _compare(backend: Backend, name: DeviceName) -> list[str]:
    return list(faults(backend, machine.device_named(name)))


def faults(backend: Backend, device: Any) -> Iterator[str]:
    """Evaluate random bits on the device, and describe each result that is not NumPy's."""
    rng = np.random.default_rng(0)
    kinds = rng.random((_KINDS, _COLUMNS)) < np.linspace(0, 0.8, _KINDS)[:, None] ** 4
    which, kept = rng.integers(_KINDS, size=_BATCH), rng.random(_COLUMNS) < 0.1
    values = rng.integers(100, size=_SIZES[0]).astype(np.float32) * (np.arange(_SIZES[0]) < _ROWS)
    for density in (0.02, 0.5):  # short columns, and long ones
        problem = random_problem(_ROWS, _COLUMNS, density, max_cost=20)
        instance = lay_out(problem, Scale.of(problem.costs), _SIZES, backend)
        expected = _expected(problem, kinds, which, kept)
        expected["a product"] = values[:_ROWS] @ problem.matrix
        found = _found(*jax.device_put((instance, kinds[which], kept, values), device))
        for name in expected:
            if not np.array_equal(found[name], expected[name]):
                yield f"{name} differs from NumPy's at a density of {density:.0%}"


def _as_held(columns: Any, held: Any, best: Any) -> Any:
    return held


@jax.jit
@with_standard_promotion
def _found(instance: Instance, bits: Any, kept: Any, values: Any) -> dict[str, Any]:
    """Return the backend's results, in a loop over a batch, as under `solve`."""
    backend, size = instance.backend, bits.shape[-2]

    def of_one_run(own: Any) -> dict[str, Any]:
        given, some = backend.layout.of(own), Columns(instance.real_columns, kept, _SIZES[0])
        first = backend.evaluate(instance, given, size, "cheapest", "index")
        again = Draw(_as_held, _as_held, Iteration(jnp.int32(1), False))
        thinned, _ = backend.redraw(again, given, size, kept, some)
        second = backend.evaluate(instance, thinned, size, "greedy", "cost")
        best = backend.survey(instance, second, kept, unreached(), jnp.int32(0))
        return {
            "cheapest repair, or prune by index,": first.solutions.bits(size),
            "greedy repair, or prune by cost,": second.solutions.bits(size),
            "a cost": (second.fitness[:, 0] << instance.shift) + second.fitness[:, 1],
            "the best cover": best.best_solution,
            "the mean cost": jnp.round(best.mean_cost * size / instance.unit),
            "the diversity": best.disagreements,
        }

    sums = backend.column_sums(instance, values)
    return jax.lax.map(jax.vmap(of_one_run), bits) | {"a product": sums}


def _expected(problem: Problem, kinds: Bits, which: Any, kept: Bits) -> dict[str, NDArray[Any]]:
    matrix, costs = problem.matrix.toarray(), problem.costs
    by_index, by_cost = np.arange(len(costs)), np.argsort(costs, kind="stable")[::-1]
    first = [_pruned(matrix, _with_cheapest(matrix, costs, bits), by_index) for bits in kinds]
    second = [_pruned(matrix, _repaired(matrix, costs, bits & kept), by_cost) for bits in kinds]
    covers = np.array(second)[which]
    units, holders = covers @ Scale.of(costs).units, covers.sum(axis=2)
    return {
        "cheapest repair, or prune by index,": np.array(first)[which],
        "greedy repair, or prune by cost,": covers,
        "a cost": units,
        "the best cover": np.take_along_axis(covers, units.argmin(2)[..., None, None], 2)[:, :, 0],
        "the mean cost": units.sum(axis=2),
        "the diversity": (holders * (_BATCH[2] - holders)).sum(axis=2),
    }


def _repaired(matrix: Bits, costs: NDArray[np.float64], bits: Bits) -> Bits:
    bits = bits.copy()
    while (gains := matrix[~(matrix @ bits)].sum(axis=0)).any():
        bits[np.argmin(np.where(gains > 0, costs / gains.clip(min=1), np.inf))] = True
    return bits


def _with_cheapest(matrix: Bits, costs: NDArray[np.float64], bits: Bits) -> Bits:
    bits = bits.copy()
    for row in matrix:
        if not (row & bits).any():
            bits[np.argmin(np.where(row, costs, np.inf))] = True
    return bits


def _pruned(matrix: Bits, bits: Bits, order: NDArray[np.intp]) -> Bits:
    bits = bits.copy()
    for column in order[bits[order]]:
        bits[column] = False
        bits[column] = not (matrix @ bits).all()
    return bits

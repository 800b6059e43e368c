"""The kernels of `cuda/kernels.cu` as functions of one run, for use under `jit` and `vmap`.

They are launched through XLA's own call for PTX. The card's driver assembles that text, so users
need no compiler.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import ShapeDtypeStruct, lax
from jaxtyping import Array, Bool, Float, Int, UInt8

from jaxbaoa import _jax_internals
from jaxbaoa.covering.backends.fused.tables import LANES, Tables
from jaxbaoa.covering.instance import Instance

T = TypeVar("T")

_REPAIRS, _PRUNES = ("none", "greedy", "cheapest"), ("none", "index", "cost")  # the kernel's enums
_REPAIR_SPACE = 1024  # words of shared memory, as in cuda/repair.cuh
_MOST_PARTS = 8  # of a survey; so few are added up without a launch of their own


@functools.cache
def shipped_ptx() -> str:
    return (resources.files(__package__) / "cuda" / "kernels.ptx").read_text("utf-8")


class Launch(NamedTuple):
    """One launch. The kernel gets the addresses of its operands, its results and its scratch."""

    kernel: str
    blocks: int
    results: tuple[jax.ShapeDtypeStruct, ...]
    scratch: tuple[jax.ShapeDtypeStruct, ...] = ()
    shared_bytes: int = 0


@dataclass(frozen=True)
class Launcher:
    """Launches on NVIDIA's cards. The tests put an emulator in its place."""

    ptx: str = field(default_factory=shipped_ptx, repr=False)

    def serves(self, device: Any) -> bool:
        return device.platform == "gpu" and "cuda" in device.client.platform_version.lower()

    def where_served(self, launching: Callable[[], T], otherwise: Callable[[], T]) -> T:
        """Return `launching()` if the program is compiled for a card, and `otherwise()` if not."""
        return lax.platform_dependent(cuda=launching, default=otherwise)

    def __call__(self, launch: Launch, *operands: Any) -> tuple[Array, ...]:
        outputs = _jax_internals.launch_ptx(
            self.ptx,
            launch.kernel,
            operands,
            (*launch.results, *launch.scratch),
            blocks=launch.blocks,
            threads=LANES,
            shared_bytes=launch.shared_bytes,
        )
        return tuple(outputs[: len(launch.results)])


def evaluate(
    launcher: Launcher,
    instance: Instance,
    bands: UInt8[Array, "B k"],
    listed: Int[Array, " k"] | None,
    size: int,
    repair: str,
    prune: str,
) -> tuple[UInt8[Array, "B n"], Int[Array, "P 2"]]:
    """Return the bands and totals of the covers.

    `listed` names the columns of `bands`, if not all.
    """
    (m, n), (band_count, given_columns) = instance.shape, bands.shape
    mark_words = -(-n // 1024) * LANES

    def launch(words: Array, problems: Array, bands: Array, listed: Array | None) -> Any:
        runs, groups, most_notes = len(bands), -(-size // LANES), min(LANES * m, len(instance.rows))
        numbers = [m, n, words.shape[1], size, groups, given_columns]
        numbers += [listed is not None, mark_words, most_notes]
        numbers += [_REPAIRS.index(repair), _PRUNES.index(prune), runs // len(problems)]
        covers = ShapeDtypeStruct((runs, band_count, n), jnp.uint8)
        described = Launch(
            "evaluate",
            blocks=runs * groups,
            results=(covers, ShapeDtypeStruct((runs, size, 2), jnp.int32)),
            scratch=(ShapeDtypeStruct((runs * groups, 3 * n + 2 * most_notes), jnp.uint32),),
            shared_bytes=4 * (m + mark_words + max(m, _REPAIR_SPACE)),
        )
        any_list = problems if listed is None else listed  # the kernel then doesn't read it
        return launcher(described, _words(*numbers), words, problems, any_list, bands)

    return _as_one_run(launch, instance.tables, bands, listed)


def survey(
    launcher: Launcher, bands: UInt8[Array, "B n"], totals: Int[Array, "P 2"], *best: Array
) -> tuple[Bool[Array, " n"], Int[Array, " 2"], Float[Array, " 2"], Float[Array, ""]]:
    """Return the next best cover and total, the sums of the two limbs, and the disagreements.

    `best` are the best cover, its total and the errors, as `Backend.survey` takes them.
    """
    (size, _), n = totals.shape, bands.shape[1]
    parts = min(-(-n // (16 * LANES)), _MOST_PARTS)

    def launch(_: None, __: None, *operands: Array) -> Any:
        runs = len(operands[0])
        rows = (n, jnp.bool_), (2, jnp.int32), (2, jnp.float32), (parts, jnp.float32)
        results = tuple(ShapeDtypeStruct((runs, length), dtype) for length, dtype in rows)
        return launcher(Launch("survey", runs * parts, results), _words(n, size, parts), *operands)

    cover, total, sums, disagreements = _as_one_run(launch, None, bands, totals, *best)
    return cover, total, sums, functools.reduce(jnp.add, disagreements)


def list_columns(launcher: Launcher, mask: Bool[Array, " n"], length: int) -> Int[Array, " length"]:
    """Return the first `length` indices at which the mask is true, filled up with n."""

    def launch(_: None, __: None, masks: Array) -> Any:
        lists = ShapeDtypeStruct((len(masks), length), jnp.int32)
        numbers = _words(masks.shape[1], length)
        return launcher(Launch("list_columns", len(masks), (lists,)), numbers, masks)

    return _as_one_run(launch, None, mask)[0]


def column_sums(
    launcher: Launcher, instance: Instance, values: Float[Array, " m"]
) -> Float[Array, " n"]:
    m, n = instance.shape

    def launch(words: Array, problems: Array, values: Array) -> Any:
        sums = ShapeDtypeStruct((len(values), n), jnp.float32)
        described = Launch("column_sums", len(values) * n // LANES, (sums,))
        numbers = _words(m, n, words.shape[1], len(values) // len(problems))
        return launcher(described, numbers, words, problems, values)

    return _as_one_run(launch, instance.tables, values)[0]


def _words(*numbers: int) -> Any:
    """XLA passes a kernel no numbers, so they go in a constant array."""
    return np.array(numbers, np.uint32)


def _as_one_run(launch: Callable[..., Any], tables: Tables | None, *arrays: Any) -> Any:
    """Call `launch(words, problems, *arrays)`, whose arrays have an axis of runs, for one run.

    The runs are divided equally among the entries of `problems`. Under `vmap` the batch becomes
    more runs of that one launch. `ffi_call` can't do so by itself, since the number of blocks is a
    fixed part of its call.
    """

    @jax.custom_batching.custom_vmap
    def call(words: Any, problems: Any, arrays: Any) -> Any:
        return launch(words, problems, *arrays)

    @call.def_vmap
    def with_more_runs(size: int, batched: Any, words: Any, problems: Any, arrays: Any) -> Any:
        arrays = jax.tree.map(functools.partial(_with_batch_axis, size), arrays, batched[2])
        if batched[0] or batched[1] or np.size(problems) > 1:  # else all runs have the one problem
            problems = _with_batch_axis(size, problems, batched[1])
            if batched[0]:  # each member of the batch has tables of its own
                problems += words.shape[1] * jnp.arange(size, dtype=jnp.int32)[:, None]
                words = lax.collapse(words, 0, 2)
            problems = problems.ravel()
        results = call(words, problems, jax.tree.map(lambda a: lax.collapse(a, 0, 2), arrays))
        return tuple(a.reshape(size, -1, *a.shape[1:]) for a in results), (True,) * len(results)

    words, problem = tables or (None, None)
    results = call(words, *jax.tree.map(lambda a: jnp.asarray(a)[None], (problem, arrays)))
    return tuple(array[0] for array in results)


def _with_batch_axis(size: int, array: Array, has_one: bool) -> Array:
    return array if has_one else jnp.broadcast_to(array, (size, *array.shape))

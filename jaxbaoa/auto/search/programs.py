"""The small programs of `auto`: their shapes, their compilation, and how they are called.

All of them work on a core, so their shapes hardly depend on the problem. Callers pass and get NumPy
arrays with no padding, apart from a core and a search's state, which they only hand back.
"""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from typing import Any

import jax
import numpy as np
from scipy import sparse

from jaxbaoa.auto.search.cores import Neighbourhood
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.exact.selection import Indices
from jaxbaoa.covering.incidence import UNREACHED, CostedIncidence, Incidence, Sizes, padded
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.scale import Scale
from jaxbaoa.covering.search import diving, local_search, swaps
from jaxbaoa.covering.search.row_weighting import LocalSearch, TabuSettings
from jaxbaoa.covering.search.swaps import SwapProblem, Swaps, SwapSettings
from jaxbaoa.runtime import compiler
from jaxbaoa.runtime.compiler import FunctionSignature

Arguments = tuple[Any, ...]

# The least padded rows, columns and entries. Padding hardly slows the local search, so nearly all
# problems share its program. The others do some work for each padding row.
_FOR_SEARCHING = 2**17, 2**16, 2**20
_FOR_DIVING = 2**11, 2**14, 2**20
_FOR_SWAPPING = 2**15, 2**15, 2**20


def search(
    core: CostedIncidence, old: LocalSearch, work: Any, *, backend: Backend
) -> tuple[LocalSearch, Any]:
    return local_search.advance(core, old, work, backend)


def dive(words: Any, on: diving.Start, *, backend: Backend) -> tuple[Any, Any]:
    key = jax.random.wrap_key_data(words, impl="threefry2x32")
    return diving.dive(key, on, diving.ATTEMPTS, backend)


def swap(layout: SwapProblem, old: Swaps, settings: SwapSettings, *, backend: Backend) -> Swaps:
    return swaps.advance(layout, old, settings, backend=backend)


class _Compilations(ABC):
    """Some programs for cores of up to `most_columns` columns of one matrix."""

    def __init__(self, matrix: sparse.csc_array, most_columns: int, device: Any) -> None:
        self._matrix, self._device = matrix, device
        longest = np.sort(np.diff(matrix.indptr))[-most_columns:]
        self._needed = matrix.shape[0] + 1, len(longest), int(longest.sum())
        self._ready: dict[Callable[..., Any], Future[Any]] = {}
        self._lock = threading.Lock()

    def prepare(self, function: Callable[..., Any]) -> Future[Any]:
        """Have a program loaded or compiled on a thread of its own, unless that has begun."""
        with self._lock:
            if function not in self._ready:
                signature = FunctionSignature.of(function, *self._blanks(function))
                thread = ThreadPoolExecutor(1)
                self._ready[function] = thread.submit(compiler.compiled, signature, self._device)
                thread.shutdown(wait=False)
            return self._ready[function]

    def is_usable(self, function: Callable[..., Any], deadline: Deadline) -> bool:
        """Return whether to call a program now. Only a run with no time limit waits for one."""
        return self.prepare(function).done() or not deadline.is_timed

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        signature = FunctionSignature.of(function, *arguments)
        with contextlib.suppress(compiler.BadEntry):  # it has been dropped, so the next compiles
            return compiler.compiled(signature, self._device)(*arguments)
        return compiler.compiled(signature, self._device)(*arguments)

    @abstractmethod
    def _blanks(self, function: Callable[..., Any]) -> Arguments:
        """Return arguments of the right shapes, for a core with no columns."""

    def _padded_sizes(self, least: Sizes) -> Sizes:
        pairs = zip(self._needed, least, strict=True)
        m, n, entries = (
            max(1 << (needed - 1).bit_length(), at_least) for needed, at_least in pairs
        )
        return m, n, entries


class Programs(_Compilations):
    """The local search and the dive, for a plain problem."""

    def __init__(self, problem: Presolved, scale: Scale, most_columns: int, device: Any) -> None:
        super().__init__(problem.matrix, most_columns, device)
        self._scale = scale
        self._searching = self._padded_sizes(_FOR_SEARCHING)
        self._diving = self._padded_sizes(_FOR_DIVING)

    def core(self, columns: Indices) -> CostedIncidence:
        """Return these columns, as `search` takes them."""
        return self._laid_out(columns, self._searching)

    def new_search(
        self, chosen: Mask, weights: Any, stamps: Any, settings: TabuSettings
    ) -> LocalSearch:
        m, n, _ = self._searching
        return LocalSearch.blank(m, n)._replace(
            chosen=padded(chosen, n, bool),
            weights=padded(weights, m, np.int32),
            stamps=padded(stamps, n, np.int32),
            best_total=padded(np.zeros(0), 2, np.int32, fill=UNREACHED),
            settings=settings,
        )

    def search(
        self, core: CostedIncidence, old: LocalSearch, work: float
    ) -> tuple[LocalSearch, float]:
        new, done = self._call(search, core, old, np.float32(work))
        return new, float(done)

    def dive(self, seed: int, on: Neighbourhood, best: Mask, visits: float) -> tuple[Mask, float]:
        """Returns the columns that each attempt chose, and the nonzeros visited."""
        chosen, visited = self._call(dive, *self._for_dive(seed, on, best, visits))
        return chosen[: len(on.columns)].T, float(visited)

    def _laid_out(self, columns: Indices, sizes: Sizes) -> CostedIncidence:
        scale, matrix = self._scale, self._matrix[:, columns]
        limbs = padded(scale.limbs(scale.units[columns]), sizes[1], np.int32)
        return CostedIncidence.of(matrix, sizes, cost_limbs=limbs, shift=np.int32(scale.shift))

    def _for_dive(self, seed: int, on: Neighbourhood, best: Mask, visits: float) -> Arguments:
        m, n, _ = self._diving
        return np.array([0, seed], np.uint32), diving.Start(
            core=self._laid_out(on.columns, self._diving),
            best=padded(best, n, bool),
            fixed=padded(on.fixed, n, bool),
            rows=padded(on.rows, m, bool),
            duals=padded(on.duals, m, np.float32),
            dual_sums=padded(self._matrix[:, on.columns].T @ on.duals, n, np.float32),
            most_visits=np.float32(visits),
        )

    def _blanks(self, function: Callable[..., Any]) -> Arguments:
        none: Any = np.zeros(0, np.intp)
        zeros: Any = np.zeros(self._matrix.shape[0], np.float32)
        if function is search:
            return self.core(none), LocalSearch.blank(*self._searching[:2]), np.float32(0)
        return self._for_dive(0, Neighbourhood(none, none, zeros, zeros), none, 0)


class SwapProgram(_Compilations):
    """The swap search, for any goal."""

    @cached_property
    def sizes(self) -> Sizes:
        return self._padded_sizes(_FOR_SWAPPING)

    def layout(
        self, matrix: sparse.csc_array, demands: Any, costs: Any, weights: Any, part: float
    ) -> SwapProblem:
        """Return some columns, with whole costs and weights, as `swap` takes them."""
        m, n, _ = self.sizes
        fields: Any = (
            Incidence.of(matrix, self.sizes),
            padded(demands, m, np.int32),
            padded(costs, n, np.int32, fill=1),
            padded(weights, m, np.int32),
            np.float32(part),
        )
        return SwapProblem(*fields)

    def start(self, chosen: Mask, penalties: Any, cap: float, most_missed: float) -> Swaps:
        m, n, _ = self.sizes
        members, caps = padded(chosen, n, bool), np.array([cap, most_missed, 0], np.int32)
        return Swaps(members, padded(penalties, m, np.float32), members, *caps)

    def settings(
        self, has_budget: bool, charge: float, increments: Any, base: Any, decay: float
    ) -> SwapSettings:
        """Return the settings of a call with no attempts."""
        rows = (padded(values, self.sizes[0], np.float32) for values in (increments, base))
        fields: Any = (
            *(np.uint32(0), np.int32(0), np.bool_(has_budget)),
            *np.array([charge, 0, 0], np.float32),
            *rows,
            np.float32(decay),
        )
        return SwapSettings(*fields)

    def advance(
        self,
        layout: SwapProblem,
        old: Swaps,
        settings: SwapSettings,
        seed: int,
        attempts: int,
        temperatures: Any,
    ) -> Swaps:
        """Make some attempts, cooling from the first of `temperatures` to the second."""
        own: dict[str, Any] = {
            "seed": np.uint32(seed),
            "attempts": np.int32(attempts),
            "temperature": np.float32(temperatures[0]),
            "cooling": np.float32((temperatures[0] - temperatures[1]) / attempts),
        }
        return self._call(swap, layout, old, settings._replace(**own))

    def _blanks(self, function: Callable[..., Any]) -> Arguments:
        none: Any = np.zeros(0)
        layout = self.layout(self._matrix[:, :0], none, none, none, 1)
        return layout, self.start(none, none, 0, 0), self.settings(False, 0, none, none, 0)

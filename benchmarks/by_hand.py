"""The limit: preset `paper` as hand-written vector code in `by_hand.c`, which needs a C compiler.

It makes as many draws as jaxbaoa, but other ones. It starts from a cover, with no first population.
"""

import ctypes
import functools
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import jaxbaoa as jb

POPULATION = 200

_FLAGS = "-O3 -march=native -ffinite-math-only -fno-trapping-math -shared -fPIC"
_LANES = 32  # the bytes of a slice


class _Instance(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in ("m", "n", "offers", "size")] + [
        (name, ctypes.c_void_p)
        for name in ("starts", "rows", "offer_columns", "offer_gains", "costs")
    ]


@functools.cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        path, source = f"{folder}/by_hand.so", Path(__file__).with_suffix(".c")
        subprocess.run(["cc", *_FLAGS.split(), source, "-o", path, "-lm"], check=True)
        return ctypes.CDLL(path)


class ByHand:
    """The C code on one problem. Making one checks that it repairs and prunes as jaxbaoa does."""

    def __init__(self, problem: jb.Problem) -> None:
        prepared, (m, n) = jb.prepare(problem), problem.shape
        assert m < 1024 and np.diff(problem.matrix.indptr).max() < 255, "too large for by_hand.c"
        tables = prepared.starts, prepared.rows, prepared.offer_columns, prepared.offer_gains
        self._arrays = [np.array(table, np.int32) for table in (*tables, problem.costs)]
        addresses = (array.ctypes.data for array in self._arrays)
        self._instance = _Instance(m, n, int(prepared.offer_count), POPULATION, *addresses)
        self._start = jb.solve(problem, iterations=1)
        self._check(problem, prepared)

    def _check(self, problem: jb.Problem, prepared: jb.Instance) -> None:
        (m, n), unused = problem.shape, 8 * _LANES - POPULATION
        bits = self._start.covers[0] & (np.random.default_rng(0).random((POPULATION, n)) < 0.55)
        slices = np.packbits(np.pad(bits, ((0, unused), (0, 0))).T, 1, "little").copy()
        totals = np.zeros(8 * _LANES, np.int32)
        scratch = (np.zeros(_LANES * length, np.uint8) for length in (m, problem.matrix.nnz))
        arrays = [slices, bits.any(axis=0), totals, *scratch]
        _library().complete(ctypes.byref(self._instance), *(array.ctypes for array in arrays))
        expected = np.asarray(jb.prune(prepared, jb.repair(prepared, bits)))
        np.testing.assert_array_equal(np.unpackbits(slices, 1, POPULATION, "little").T, expected)
        np.testing.assert_array_equal(totals[:POPULATION], expected @ problem.costs)

    def rate(self, iterations: int) -> float:
        """Evaluations a second."""
        best, cost = self._start.covers[0].copy(), int(self._start.best_cost)
        began = time.perf_counter()
        _library().run(ctypes.byref(self._instance), best.ctypes, cost, iterations)
        return POPULATION * iterations / (time.perf_counter() - began)

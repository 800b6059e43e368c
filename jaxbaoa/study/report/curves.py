"""Histories averaged over the runs of each instance and method, a piece at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.options import choices
from jaxbaoa.study.store import Piece

Curve = NDArray[np.float64]

_CHOICES = ("transfer", "rule")  # a selector's metrics, which are indices and so have no mean
_STRETCHES = 10  # of a run, in each of which its choices are counted


def exploration(diversity: NDArray[np.floating]) -> Curve:
    """Compute XPL%, which is the diversity, relative to the largest so far.

    XPT% is the rest to 100.
    """
    peak = np.fmax.accumulate(diversity, axis=-1).astype(float)
    return 100 * diversity / np.where(peak > 0, peak, 1)


def _improvements(piece: Piece) -> Iterator[NDArray[np.float64]]:
    """For each run, make a row for each new best: its cost, evaluations, seconds and iteration."""
    arrays = piece.arrays
    for history, seconds in zip(arrays["history"], arrays["iteration_seconds"], strict=True):
        at = np.flatnonzero(np.diff(history, prepend=np.inf) < 0)
        yield np.c_[
            history[at], piece.evaluations_after(at), np.nancumsum(seconds, dtype=float)[at], at
        ]


class Curves:
    """Keeps only sums and each run's improvements, since all histories may not fit in memory."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, str, str], NDArray[np.float64]] = {}
        self._improvements: dict[tuple[str, str], list[NDArray[np.float64]]] = {}
        self.metrics: dict[str, None] = {}  # their names, in order
        # By settings: how often a selector chose, for each stretch, transfer function and rule.
        self.choices: dict[str, NDArray[np.int64]] = {}

    def watch(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Yield the pieces unchanged, and add each to the curves on the way."""
        for piece in pieces:
            arrays = piece.arrays
            self._add((*piece.cell, "exploration"), exploration(arrays["diversity"]))
            self._add((*piece.cell, "seconds"), arrays["iteration_seconds"])
            metrics = dict(piece.metrics)
            if "selector" in piece.facts["settings"] and metrics.keys() >= {*_CHOICES}:
                self._count_choices(piece, *map(metrics.pop, _CHOICES))
            for name, values in metrics.items():
                self.metrics[name] = None
                finite = np.where(np.isfinite(values), values, np.nan)
                self._add((*piece.cell, f"metric {name}"), finite)
            self._improvements.setdefault(piece.cell, []).extend(_improvements(piece))
            yield piece

    def arrivals(self, instance: str, settings: str, cost: float) -> NDArray[np.float64]:
        """Return the evaluations and seconds (runs, 2) to reach `cost`, or infinity."""
        reached = (
            improvements[improvements[:, 0] <= cost, 1:3]
            for improvements in self._improvements[instance, settings]
        )
        return np.array([own[0] if len(own) else [np.inf, np.inf] for own in reached])

    def best_costs(self, instance: str, settings: str, iterations: NDArray[np.integer]) -> Curve:
        """Return each run's best cost (runs, iterations) after each of these iterations."""
        return np.array(
            [
                own[np.searchsorted(own[:, 3], iterations, "right") - 1, 0]
                for own in self._improvements[instance, settings]
            ]
        )

    def has(self, instance: str, settings: str, kind: str) -> bool:
        return (instance, settings, kind) in self._sums

    def mean(self, instance: str, settings: str, kind: str) -> Curve:
        """Return the mean over runs of one `kind` of history. NaN where every run has stopped."""
        sums, counts = self._sums[instance, settings, kind]
        return sums / np.where(counts > 0, counts, np.nan)

    def _count_choices(self, piece: Piece, *metrics: NDArray[np.floating]) -> None:
        """The first population is left out, since it is not chosen."""
        shape = _STRETCHES, *(len(choices(name)) for name in _CHOICES)
        counts = self.choices.setdefault(piece.cell[1], np.zeros(shape, np.int64))
        for done, *chosen in zip(piece.arrays["iterations"], *metrics, strict=True):
            stretches = np.arange(done) * _STRETCHES // max(done, 1)
            np.add.at(counts, (stretches, *(x[1 : done + 1].astype(int) for x in chosen)), 1)

    def _add(self, key: tuple[str, str, str], rows: NDArray[np.floating]) -> None:
        new = np.stack([np.nansum(rows, axis=0, dtype=float), np.isfinite(rows).sum(axis=0)])
        parts = [new, self._sums.get(key, np.zeros((2, 1)))]
        width = max(part.shape[1] for part in parts)
        padded = [np.pad(p, ((0, 0), (0, width - p.shape[1]))) for p in parts]
        self._sums[key] = padded[0] + padded[1]

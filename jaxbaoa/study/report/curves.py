"""Histories averaged over the runs of each instance and method, a piece at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.options import choices
from jaxbaoa.study.store import Piece, Records

Curve = NDArray[np.float64]

TOLERANCES = (0, 1, 5)  # the RPDs of the targets

_SHORTEST = 1e-6  # seconds, so that a logarithmic axis has room for a record at 0
_CHOICES = ("transfer", "rule")  # a selector's metrics, which are indices and so have no mean
_STRETCHES = 10  # of a run, in each of which its choices are counted


def exploration(diversity: NDArray[np.floating]) -> Curve:
    """Compute XPL%, which is the diversity, relative to the largest so far.

    XPT% is the rest to 100.
    """
    peak = np.fmax.accumulate(diversity, axis=-1).astype(float)
    return 100 * diversity / np.where(peak > 0, peak, 1)


def target(reference: float, hundred: float, tolerance: float) -> float:
    """Return the worst cost that is within a tolerance. `hundred` is as `with_rpd` gives it."""
    return reference + hundred * (tolerance / 100 + 1e-14)


class Curves:
    """Keeps sums, and each run's improvements and end. All histories may not fit in memory."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, str, str], NDArray[np.float64]] = {}
        self._records: dict[tuple[str, str], list[Records]] = {}
        self._maximized: set[str] = set()  # the instances on which a larger cost is better
        self.metrics: dict[str, None] = {}  # their names, in order
        # By settings: how often a selector chose, for each stretch, transfer function and rule.
        self.choices: dict[str, NDArray[np.int64]] = {}

    def watch(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Yield the pieces unchanged, and add each to the curves on the way."""
        for piece in pieces:
            runs = self._records.setdefault(piece.cell, [])
            runs += [records.abridged() for records in piece.runs()]
            if piece.facts.get("maximize"):
                self._maximized.add(piece.cell[0])
            if not piece.is_from_outside:
                self._add_histories(piece)
            yield piece

    def span(self, instance: str, settings: str, measure: str) -> tuple[float, float]:
        """Return when all runs had a first cost, and when the last ended. NaN if not counted."""
        spent = [getattr(own, measure)[[0, -1]] for own in self._records[instance, settings]]
        first, last = np.maximum(np.max(spent, axis=0), _SHORTEST)
        return float(first), float(last)

    def arrivals(self, instance: str, settings: str, measure: str, cost: float) -> Curve:
        """Return the evaluations or seconds that each run took to reach `cost`, or infinity."""
        runs = self._records[instance, settings]
        reaches = np.greater_equal if instance in self._maximized else np.less_equal
        return np.array(
            [np.r_[getattr(x, measure)[reaches(x.cost, cost)], np.inf][0] for x in runs]
        )

    def expected_running_time(
        self, instance: str, settings: str, measure: str, cost: float
    ) -> float:
        """Return all that the runs spent until they reached `cost` or ended, per success.

        That is what restarting them until one succeeds would take on average. NaN if none did.
        """
        arrivals = self.arrivals(instance, settings, measure, cost)
        ends = [getattr(own, measure)[-1] for own in self._records[instance, settings]]
        return float(np.minimum(arrivals, ends).sum() / (np.sum(arrivals != np.inf) or np.nan))

    def best_costs(self, instance: str, settings: str, measure: str, spent: Curve) -> Curve:
        """Return each run's best cost (runs, len(spent)), at points within the runs' `span`."""
        runs = self._records[instance, settings]
        return np.array(
            [x.cost[np.searchsorted(getattr(x, measure), spent, "right") - 1] for x in runs]
        )

    def spent(self, instance: str, settings: str, measure: str) -> Curve:
        """Return the mean evaluations or seconds at the end of each iteration."""
        return np.cumsum(self.mean(instance, settings, f"iteration {measure}"))

    def has(self, instance: str, settings: str, kind: str) -> bool:
        return (instance, settings, kind) in self._sums

    def mean(self, instance: str, settings: str, kind: str) -> Curve:
        """Return the mean over runs of one `kind` of history. NaN where every run has stopped."""
        sums, counts = self._sums[instance, settings, kind]
        return sums / np.where(counts > 0, counts, np.nan)

    def _add_histories(self, piece: Piece) -> None:
        seconds, (first, each) = piece.arrays["iteration_seconds"], piece.evaluations[:2]
        evaluations = np.where(np.arange(seconds.shape[1]) == 0, first, each)
        self._add((*piece.cell, "iteration seconds"), seconds)
        self._add((*piece.cell, "iteration evaluations"), evaluations[None])
        self._add((*piece.cell, "exploration"), exploration(piece.arrays["diversity"]))
        metrics = dict(piece.metrics)
        if "selector" in piece.facts["settings"] and metrics.keys() >= {*_CHOICES}:
            self._count_choices(piece, *map(metrics.pop, _CHOICES))
        for name, values in metrics.items():
            self.metrics[name] = None
            finite = np.where(np.isfinite(values), values, np.nan)
            self._add((*piece.cell, f"metric {name}"), finite)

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

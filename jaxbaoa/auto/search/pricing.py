"""One searcher's duals, and the cores that they suggest. It follows `covering.search.pricing`."""

import math
from typing import Any

import numpy as np

from jaxbaoa.auto.search import programs
from jaxbaoa.auto.search.columns import Floats, Indices, Neighbourhood, least
from jaxbaoa.auto.search.setup import Setup
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.search import pricing
from jaxbaoa.covering.search.relaxation import Iterate
from jaxbaoa.covering.search.schedule import CoreChoice


def part_of(cover: Mask, share: float, rng: np.random.Generator) -> Mask:
    """Return a random part of a cover."""
    part = cover.copy()
    part[cover] = rng.random(cover.sum()) < share
    return part


class Pricer:
    """`bound` is about the highest bound that it has met, and `bound_duals` gave it."""

    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self._columns, self._programs, self._rng = setup.columns, setup.programs, rng
        fields: Any = np.zeros_like(setup.columns.costs), setup.columns.row_scales, np.float32(1)
        self._iterate: Any = Iterate(*fields)
        self.bound, self.bound_duals = -math.inf, setup.columns.row_scales
        self.rounds = 0  # those that had the relaxation's program

    def price(self, best: Mask, choice: CoreChoice, deadline: Deadline) -> Neighbourhood:
        """Improve the duals, and choose a core that has the `best` cover.

        With a part of that cover fixed, only the rows that it leaves uncovered get duals.
        """
        columns, (fixes, per_row) = self._columns, choice
        fixed = part_of(best, self._rng.uniform(*pricing.FIXED) if fixes else 0, self._rng)
        rows, to_beat = columns.uncovered_by(fixed), columns.costs[best & ~fixed].sum(dtype=float)
        iterate = self._iterate._replace(duals=self._iterate.duals * rows)
        ties = 1e-3 * columns.costs * self._rng.random(len(best), np.float32)  # noise for ties
        pricings, visits = self._pricings(bool(fixes), deadline), 0
        while True:
            reduced, value = self._priced(iterate.duals)
            # No cheaper cover has a column whose reduced cost lifts the bound to the best cost.
            keys, useful = reduced + ties, reduced <= max(to_beat * (1 + 1e-5) - 0.99 - value, 0)
            if not pricings or visits >= pricing.ROUND_VISITS or deadline.has_passed():
                break
            promising = self._promising(keys, useful, rows, iterate.primal > 0)
            iterate, visited = self._relaxed(iterate, promising, rows)
            pricings, visits = pricings - 1, visits + visited
        self._iterate = self._iterate if fixes else iterate
        core = np.arange(len(best))
        if not columns.are_all_searched:
            wanted = columns.best_of_rows(keys, useful, rows, int(per_row))
            wanted |= iterate.primal > 0.01
            core = columns.that_fit(wanted | best, np.where(best, np.float32("-inf"), keys))
        return Neighbourhood(core, fixed[core], rows, iterate.duals)

    def _pricings(self, fixes: bool, deadline: Deadline) -> int:
        """Return the most times that this round improves the duals."""
        if not self._programs.is_usable(programs.relax, deadline):
            return 0
        number, self.rounds = self.rounds, self.rounds + 1
        if not number:
            return pricing.PRICINGS
        return 2 if fixes else int(number < 8 or number % 4 == 0)

    def _priced(self, duals: Floats) -> tuple[Floats, float]:
        """Return the reduced costs, and the bound that they give."""
        reduced = self._columns.reduced_costs(duals)
        value = float(duals.sum(dtype=float) + reduced[reduced < 0].sum(dtype=float))
        if value > self.bound:
            self.bound, self.bound_duals = value, duals
        return reduced, value

    def _promising(self, keys: Floats, useful: Mask, rows: Mask, in_use: Mask) -> Indices:
        """Return the columns `in_use`, each row's best, and as many of the best overall."""
        columns, count = self._columns, pricing.STEP_COLUMNS * int(rows.sum())
        if columns.is_its_own_core:
            return np.arange(len(keys))
        wanted = columns.best_of_rows(keys, useful, rows, pricing.STEP_COLUMNS)
        best = least(keys, count)
        weights = np.maximum(columns.sizes[best], pricing.LONG_COLUMN)
        wanted[best[np.cumsum(weights) <= count * pricing.LONG_COLUMN]] = True
        return columns.that_fit(wanted | in_use, keys)

    def _relaxed(self, old: Any, promising: Indices, rows: Mask) -> tuple[Any, int]:
        """Step on the promising columns. Return the iterate and the nonzeros visited."""
        entries = int(self._columns.sizes[promising].sum())
        steps = int(np.clip(pricing.ROUND_VISITS / 4 / (entries + 1), 10, pricing.STEPS))
        own, scales = old._replace(primal=old.primal[promising]), self._columns.row_scales * rows
        own, primal = self._programs.relax(promising, own, scales, steps), np.zeros_like(old.primal)
        primal[promising] = own.primal
        return own._replace(primal=primal), entries * steps

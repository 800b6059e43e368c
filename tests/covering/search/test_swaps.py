"""The swap search's running sums, against sums that NumPy makes afresh."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse

from jaxbaoa.auto.search import programs
from jaxbaoa.covering.search.swaps import SHARED, Tally, _Call, _Carry

M, N, PART = 24, 30, 0.25
flip = jax.jit(Tally.flip, static_argnames="adds")
tally_of = jax.jit(Tally.of)


class Case:
    def __init__(self, seed, most_demanded):
        self.rng = rng = np.random.default_rng(seed)
        self.matrix = rng.random((M, N)) < 0.25
        self.demands = rng.integers(1, most_demanded + 1, M)
        self.costs, self.weights = rng.integers(1, 4, N), rng.integers(1, 9, M)
        self.penalties = rng.integers(1, 4, M).astype(float)  # so that sums are exact, and tie
        self.chosen = np.arange(N) < 6
        matrix = sparse.csc_array(self.matrix)
        self.program = programs.SwapProgram(matrix, N, jax.devices()[0])
        self.layout = self.program.layout(matrix, self.demands, self.costs, self.weights, PART)

    def start(self, cap, most_missed):
        return self.program.start(self.chosen, self.penalties, cap, most_missed)

    def tally(self):
        return tally_of(self.layout, *self.start(0, 0)[:2])

    def lacking(self, chosen):
        return self.demands - self.matrix[:, chosen].sum(axis=1)

    def missed(self, chosen):
        return self.weights @ (self.lacking(chosen) > 0)

    def worth(self, chosen):
        """Less what the rows still lack: a penalty for the last column, and a part for the rest."""
        lacking = self.lacking(chosen)
        return -self.penalties @ np.where(lacking > 0, 1 + PART * (lacking - 1), 0)

    def loss(self, chosen, member):
        return self.worth(chosen) - self.worth(chosen & (np.arange(N) != member))


@jax.jit
def judged(layout, settings, swaps, tally, column):
    own = _Call(layout, settings, 1 / layout.costs.astype(jnp.float32))
    size = len(swaps.chosen) + SHARED + len(swaps.penalties)
    weakest = own.weakest(tally, jnp.int32(-1), column, jnp.uint32(0))
    now = _Carry(swaps, tally, weakest, jnp.zeros(size), jnp.zeros(size, jnp.int32))
    now, member, merit = own.judged(now, column)
    return member, merit, now.sums.any()


@pytest.mark.parametrize("most_demanded", [1, 3])
def test_flips_keep_the_tally_right(most_demanded):
    case = Case(0, most_demanded)
    tally, chosen = case.tally(), case.chosen.copy()
    for column in case.rng.integers(N, size=60, dtype=np.int32):
        before, chosen[column] = case.worth(chosen), not chosen[column]
        tally, change = flip(tally, case.layout, column, adds=bool(chosen[column]))
        own, members = jax.device_get(tally), np.flatnonzero(chosen)
        assert change == abs(case.worth(chosen) - before)
        assert (own.cost, own.missed) == (case.costs @ chosen, case.missed(chosen))
        assert sorted(own.members.items[: own.members.size]) == list(members)
        short = np.flatnonzero(case.lacking(chosen) > 0)
        assert sorted(own.short.items[: own.short.size]) == list(short)
        assert list(own.losses[members]) == [case.loss(chosen, j) for j in members]


@pytest.mark.parametrize("most_demanded", [1, 3])
def test_a_attempt_is_judged_as_if_it_were_made(most_demanded):
    """All columns cost 1 here, so that one drop makes room.

    Under demands a relief may be negative, and then the member need not be the best to drop.
    """
    for seed in range(4):
        case = Case(seed, most_demanded)
        case.layout = case.layout._replace(costs=np.ones_like(case.layout.costs))
        settings = case.program.settings(True, 0, np.zeros(M), case.penalties, 0)
        given = case.layout, settings, case.start(case.chosen.sum(), 0), case.tally()
        for column in np.arange(N, dtype=np.int32)[~case.chosen]:
            more = case.chosen | (np.arange(N) == column)
            losses = [case.loss(more, j) for j in np.flatnonzero(case.chosen)]
            member, merit, left_sums = judged(*given, column)
            loss = case.loss(more, int(member))
            assert case.chosen[member]
            assert loss == min(losses) or most_demanded > 1
            assert merit == case.worth(more) - loss - case.worth(case.chosen)
            assert not left_sums


@pytest.mark.parametrize("has_budget", [True, False])
def test_the_best_solution_is_just_beyond_the_lowered_limit(has_budget):
    case = Case(1, 2)
    cost, missed = case.costs @ case.chosen, case.missed(case.chosen)
    case.program.prepare(programs.swap)
    settings = case.program.settings(has_budget, 1, np.ones(M), case.penalties, 0.1)
    swaps = case.start(cost, missed - 1)
    swaps = case.program.advance(case.layout, swaps, settings, 7, 2000, (10, 0))
    best, chosen = np.asarray(swaps.best)[:N], np.asarray(swaps.chosen)[:N]
    assert case.costs @ chosen <= swaps.cap
    if has_budget:
        assert case.costs @ best <= swaps.cap == cost
        assert case.missed(best) == swaps.most_missed + 1 < missed
    else:
        assert case.missed(best) <= swaps.most_missed == missed - 1
        assert case.costs @ best == swaps.cap + 1 < cost

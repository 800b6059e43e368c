"""What works on a core, each against a plain version."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa.covering.backends import SLICED
from jaxbaoa.covering.backends.population import Slices
from jaxbaoa.covering.search import core, diving, drops, relaxation, row_weighting
from jaxbaoa.covering.search.scores import IndexSet, Scores
from jaxbaoa.xla import add_up
from tests import reference
from tests.helpers import random_problem

backends = pytest.mark.parametrize("backend", ["sliced", "packed"], indirect=True)


def padded(values, size):
    return jnp.pad(jnp.asarray(values), (0, size - len(values)))


@backends
def test_column_sums_and_row_counts(backend):
    problem = random_problem(0, 40, 90, density=0.3)
    instance, matrix, rng = (
        jb.prepare(problem),
        problem.matrix.toarray().astype(int),
        np.random.default_rng(0),
    )
    u, chosen = rng.uniform(0, 5, 40), rng.random(90) < 0.3
    sums = backend.column_sums(instance, padded(u, 64))
    np.testing.assert_allclose(sums[:90], u @ matrix, atol=1e-4)
    assert add_up(sums) == pytest.approx((u @ matrix).sum(), 1e-5)
    np.testing.assert_array_equal(
        backend.row_counts(instance, padded(chosen, 256))[:40], matrix @ chosen
    )


def whole_core(problem):
    instance = jb.prepare(problem)
    every = jnp.ones(instance.shape[1], bool)
    found = jax.jit(core.restrict, static_argnums=(3, 4))(
        instance, every, every, len(every), SLICED
    )
    columns = np.asarray(found.columns)[: problem.shape[1]]
    return found.instance, problem.matrix.toarray()[:, columns].astype(int), problem.costs[columns]


@backends
def test_the_relaxation_takes_the_plain_steps_and_comes_close_to_the_optimum(backend):
    problem = random_problem(1, 60, 200)
    instance, matrix, costs = jb.prepare(problem), problem.matrix.toarray() * 1.0, problem.costs
    own = padded(np.float32(costs), 256)
    scales = relaxation.row_scales(instance, own, backend=backend)
    least = np.where(matrix, costs / np.maximum(matrix.sum(axis=0), 1), np.inf).min(axis=1)
    np.testing.assert_allclose(scales[:60], least, 1e-6)

    @jax.jit
    def improve(start):
        return relaxation.improve(instance, start, own, scales, own > 0, 40, backend=backend)

    x, u = np.zeros(200), least
    for k in range(40):
        primal = np.clip(x - (costs - u @ matrix) / np.maximum(least @ matrix, 1e-9), 0, 1)
        duals = np.maximum(u + least / matrix.sum(axis=1) * (1 - matrix @ (2 * primal - x)), 0)
        x, u = (2 * primal - x) * (k + 1) / (k + 2), ((2 * duals - u) * (k + 1) + least) / (k + 2)
    now = improve(relaxation.Iterate(jnp.zeros(256), scales, jnp.float32(1)))
    np.testing.assert_allclose(now.duals[:60], duals, atol=1e-3)
    np.testing.assert_allclose(now.primal[:200], primal, atol=1e-3)
    for _ in range(12):
        now = improve(now)
    u = np.asarray(now.duals[:60])
    relaxed = optimize.linprog(costs, -matrix, -np.ones(60)).fun
    assert 0.995 * relaxed <= u.sum() + np.minimum(costs - u @ matrix, 0).sum() <= relaxed + 1e-3


@backends
@pytest.mark.parametrize("k", [1, 5])
def test_promising_columns_are_each_rows_best(backend, k):
    problem, rng = random_problem(2, 20, 1000), np.random.default_rng(0)
    instance, reduced = jb.prepare(problem), rng.normal(size=1024).astype(np.float32)
    chosen = core.promising(instance, reduced, jnp.arange(64) < 15, jnp.int32(k), backend=backend)
    rows = problem.matrix.toarray()[:15]
    best = {j for row in rows for j in sorted(np.flatnonzero(row), key=reduced.__getitem__)[:k]}
    assert best == set(np.flatnonzero(chosen))


@backends
@pytest.mark.parametrize("share", [0.1, 1])
def test_a_core_behaves_as_the_problem_of_its_columns(backend, share):
    """With `share` 1 there are more columns than room."""
    problem, rng = random_problem(3, 50, 1000, "fractional", 0.05), np.random.default_rng(0)
    instance = jb.prepare(problem)
    needed, wanted = rng.random(1000) < 0.02, rng.random(1000) < share

    @jax.jit
    def complete(needed, wanted):
        small, columns, *_ = core.restrict(instance, needed, wanted, 768, backend)
        bits = (
            jax.random.uniform(jax.random.key(0), (5, len(columns)))
            < 0.05 * small.real_columns[None]
        )
        covers = backend.evaluate(small, Slices.of(bits), 5, "greedy", "cost").solutions
        return columns, bits, covers.bits(5)

    columns, bits, found = jax.device_get(complete(padded(needed, 1024), padded(wanted, 1024)))
    columns = columns[columns < 1024]
    assert set(np.flatnonzero(needed)) <= set(columns)
    assert set(np.flatnonzero(wanted)) <= set(columns) if share < 1 else len(columns) == 768
    matrix, costs = problem.matrix.toarray()[:, columns], problem.costs[columns]
    for start, cover in zip(bits[:, : len(columns)], found[:, : len(columns)], strict=True):
        repaired = reference.repair("greedy", matrix, costs, start)
        np.testing.assert_array_equal(cover, reference.prune("cost", matrix, costs, repaired))


def mix(x):
    x %= 2**32
    for shift, factor in (16, 0x7FEB352D), (15, 0x846CA68B):
        x = (x ^ x >> shift) * factor % 2**32
    return x ^ x >> 16


def plain_sweeps(matrix, reduced, duals, order, growth, memory, nudge, count):
    reduced, duals, pushes = reduced.copy(), duals.copy(), np.zeros(matrix.shape)
    for number in range(count):
        force = number * growth / (1 - number * growth)
        for i in order:
            own = np.flatnonzero(matrix[i])
            free = reduced[own] + duals[i] + (1 - memory) * pushes[i, own]
            low, high = np.sort(free)[:2]
            step = 0 if high < 0 else force * (high - max(low, 0)) + nudge
            new = memory * pushes[i, own] + np.where(free == low, step, -step)
            dual = max((low + high) / 2, 0)
            reduced[own] += duals[i] - dual + pushes[i, own] - new
            duals[i], pushes[i, own] = dual, new
    return reduced


@backends
def test_each_lane_of_a_dive_makes_the_plain_sweeps(backend):
    on, matrix, costs = whole_core(random_problem(0, 30, 90, "fractional", 0.2))
    lanes, order = np.float32([[0.02, 0.05], [0, 0.5], [0.01, 0.1]]), []
    for i in range(25):
        order.append(i)
        place = mix(7 + i) % (i + 1)
        order[i], order[place] = order[place], i
    start = diving.Attempts(jnp.stack([padded(np.float32(costs), 256)] * 2, 1), *lanes)
    given = jnp.zeros(64), jnp.arange(64) < 25, jnp.uint32(7)
    sweep = jax.jit(lambda most: diving.sweep(on, start, *given, most, backend=backend))
    for found, lane in zip(sweep(4)[0].T, lanes.T, strict=True):
        expected = plain_sweeps(matrix, costs, np.zeros(30), order, *lane, 4)
        np.testing.assert_allclose(found[:90], expected, atol=1e-3)
    reduced, sweeps = sweep(1000)
    assert sweeps < 1000
    assert (matrix[:25] @ (reduced[:90] < 0)).all()


class PlainSearch:
    """Every score is computed afresh, and only the order of the lists is kept as the kernel's."""

    def __init__(self, matrix, costs, cover, weights, settings):
        self.matrix, self.costs, self.weights, self.settings = (
            matrix,
            costs,
            weights.copy(),
            settings,
        )
        self.members, self.uncovered, self.cheapened = [], list(range(len(matrix))), []
        self.chosen, self.best, self.clock = np.zeros(len(costs), bool), cover, 0
        self.last_loss = np.inf
        seed, self.per_cost = settings.seed, 1 / np.float32(costs)
        self.stamps = -1000 - (np.arange(len(costs)) * (mix(seed) | 1) + seed) % 2**24
        for j in np.flatnonzero(cover):
            self.toggle(j)

    def toggle(self, j):
        def remove(items, item):
            items[items.index(item)] = items[-1]
            items.pop()

        joins, self.chosen[j] = not self.chosen[j], False
        for i in np.flatnonzero(self.matrix[:, j]):
            others = np.flatnonzero(self.matrix[i] & self.chosen)
            if not len(others):
                remove(self.uncovered, i) if joins else self.uncovered.append(i)
            self.cheapened += [*others] * (joins and len(others) == 1)
            self.last = j if len(others) != 1 and joins else None if joins else self.last
        self.members.append(j) if joins else remove(self.members, j)
        self.chosen[j] = joins

    def flip(self, merits):
        j = max(merits, key=lambda j: (merits[j], -self.stamps[j]))
        self.toggle(j)
        self.stamps[j], self.clock = self.clock, self.clock + 1
        if not self.uncovered and self.costs @ self.chosen < self.costs @ self.best:
            self.best = self.chosen.copy()

    def scores(self, count):
        return self.weights * (self.matrix @ self.chosen == count) @ self.matrix

    def step(self, k):
        seed, _, tenure, window, few, charge = self.settings
        random, newest = mix(seed + k), self.clock - 1
        while self.costs @ self.chosen >= self.costs @ self.best:
            self.drop(self.members[mix(~seed + self.clock) % len(self.members)], window, newest)
        row = self.uncovered[(random >> 2) % len(self.uncovered)]
        self.weights[self.uncovered if len(self.uncovered) <= few else row] += 1
        recent, columns = self.clock + 3 - tenure - random % 4, np.flatnonzero(self.matrix[row])
        charges = len(columns) <= row_weighting.SHORT_ROW and charge != row_weighting.NO_CHARGE
        cap = [self.last_loss] if charge == row_weighting.CAPPED_CHARGE else []
        merits = {j: self.merit(j, charges, cap) for j in columns}
        self.flip(merits | {j: -1e38 for j in columns if self.stamps[j] >= recent})

    def drop(self, member, window, newest):
        def rounded(value, bits):
            mantissa, exponent = np.frexp(np.float32(value))
            return np.ldexp(np.floor(mantissa * 2 ** (bits + 1)), exponent - bits - 1)

        def key(j):
            loss = rounded(np.float32(losses[j]) * self.per_cost[j], 9)
            return (
                (np.inf, 0)
                if self.stamps[j] == newest
                else (loss, -rounded(self.clock + 1 - self.stamps[j], 3))
            )

        losses, blocks = self.scores(1), -(-len(self.costs) // 128)
        length = int(np.ceil(min(np.float32(window) / len(self.members), 1) * blocks))
        run = [(member // 128 + k) % blocks for k in range(length)]
        some = [128 * block + lane for lane in range(128) for block in run]
        some += self.ring() if length < blocks else []
        j = min((j for j in some if j in self.members), key=key)
        self.last_loss = np.float32(key(j)[0])
        self.flip({j: 0})

    def ring(self):
        """The slot that is filled next holds the last column to join, if its last row wrote it."""
        ring = ([0] * 32 + self.cheapened)[-32:]
        return ring if self.last is None else [self.last, *ring[1:]]

    def merit(self, j, looks_ahead, cap):
        losses, drops = self.scores(1), [loss for loss in cap if loss < 1e30]
        for i in np.flatnonzero(self.matrix[:, j] * (self.matrix @ self.chosen == 1) * looks_ahead):
            [member] = np.flatnonzero(self.matrix[i] & self.chosen)
            drops.append(np.float32(losses[member] - self.weights[i]) * self.per_cost[member])
        return np.float32(self.scores(0)[j]) * self.per_cost[j] - min(drops, default=0)


@backends
def test_the_local_search_makes_the_plain_moves(backend):
    advance = jax.jit(row_weighting.advance, static_argnums=3)
    for seed, steps in enumerate([20, 20, 40, 80, 150, 150]):
        on, matrix, costs = whole_core(
            random_problem(seed, 63, 150, ("tied", "wide")[seed % 2], 0.05)
        )
        cover = reference.prune("index", matrix > 0, costs, np.ones(150, bool))
        weights = np.random.default_rng(seed).integers(1, 4, 63)
        settings = row_weighting.TabuSettings(
            seed, 10**6, 1 + 2 * (seed % 3), (8, 99)[seed % 2], (0, 64)[seed > 2], seed % 3
        )
        plain = PlainSearch(matrix, costs, cover, weights, settings)
        for k in range(steps):
            plain.step(k)
        start = padded(cover, 256), padded(weights, 64), settings._replace(seed=np.uint32(seed))
        search = advance(on, row_weighting.LocalSearch.of(*start), steps, backend)
        assert costs @ plain.best < costs @ cover
        np.testing.assert_array_equal(search.best[:150], plain.best)
        np.testing.assert_array_equal(search.weights[:63], plain.weights)
        assert (advance(on, search, 1, backend).weights >= search.weights).all()


def test_a_drop_is_found_in_any_block_of_any_group():
    n, rng, least_loss = 40_064, np.random.default_rng(0), jax.jit(drops.least_loss)
    for best in (0, 127, 16_383, 16_384, 39_999):
        chosen, values = np.arange(n) < 40_000, rng.integers(9, 99, n, np.int32)
        values[best], values[40_000:] = 6, 0
        members = IndexSet.full(n, 40_000)
        scores = Scores(chosen, *[None] * 3, values, members, None, None, np.ones(32, np.int32), 0)
        stamps = -rng.integers(1000, size=n, dtype=np.int32) - 9
        among = drops.Candidates(40_000, scores, np.full(n, 0.5, np.float32), stamps, 0, -1)
        assert least_loss(among, 40_000, np.uint32(20_000)) == (best, 3)

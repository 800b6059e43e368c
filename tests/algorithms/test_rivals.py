"""The operators of `ga` and `relinking` against plain versions, on given draws."""

import math

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.algorithms import ga, relinking
from tests.helpers import random_problem

P, N = 16, 30


def test_tournament_and_fusion():
    rng = np.random.default_rng(0)
    costs, r = np.float32(rng.integers(1, 50, P)), rng.random((P, 2))
    expected = [min((int(P * x) for x in pair), key=costs.__getitem__) for pair in r]
    assert ga.tournament(costs, r).tolist() == expected
    a, b = rng.random((2, P, N)) < 0.5
    r, others = rng.random((P, N)), costs[::-1]
    child = np.asarray(ga.fusion(a, b, costs, others, r))
    for (p, j), bit in np.ndenumerate(child):
        assert bit == (a if r[p, j] < others[p] / (costs[p] + others[p]) else b)[p, j]


@pytest.mark.parametrize("generation", [1, 15, 22, 60])
def test_mutation(generation):
    rng = np.random.default_rng(generation)
    bits, columns = rng.random((P, N)) < 0.5, rng.integers(N, size=(P, ga.MOST_FLIPS))
    expected, count = bits.copy(), math.ceil(10 / (1 + math.exp((20 - generation) / 5)))
    for own, drawn in zip(expected, columns, strict=True):
        own[list(set(drawn[:count]))] ^= True
    np.testing.assert_array_equal(ga.mutation(bits, columns, generation), expected)


def test_replacement():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        hashes, r = rng.integers(4 + 4 * seed, size=2 * P), rng.random(P)
        costs = np.float32(10 + hashes % 7)
        new = [k for k in range(P, 2 * P) if hashes[k] not in hashes[:k]]
        weak = [k for k in range(P) if costs[k] >= costs[:P].mean() and k != costs[:P].argmin()]
        expected = list(range(P))
        newcomers = sorted(new, key=costs.__getitem__)
        for index, child in zip(sorted(weak, key=r.__getitem__), newcomers, strict=False):
            expected[index] = child
        assert jax.jit(ga.replacement)(costs, hashes, r).tolist() == expected


def test_a_path_flips_the_differing_bits_one_by_one():
    rng = np.random.default_rng(0)
    (start, guide), order, shares = rng.random((2, N)) < 0.5, rng.random(N), np.linspace(0, 1, P)
    points = relinking.path(start[None], guide[None], order[None], shares)
    walker, ahead = start.copy(), sorted(np.flatnonzero(start != guide), key=order.__getitem__)
    for point, share in zip(points, shares, strict=True):
        while ahead and order[ahead[0]] < share:
            walker[ahead.pop(0)] ^= True
        np.testing.assert_array_equal(point, walker)
    np.testing.assert_array_equal(walker, guide)


def test_hamming_distances():
    bits = np.random.default_rng(0).random((7, 768)) < np.linspace(0, 1, 7)[:, None]
    expected = (bits[:, None] != bits).sum(axis=2)
    np.testing.assert_array_equal(jax.jit(relinking.hamming_distances)(bits), expected)


def test_admission():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        bits, costs = rng.random((12, 9)) < 0.5, np.float32(rng.integers(1, 6, 12))
        costs[: seed % 3] = np.inf
        distances, pool = (bits[:, None] != bits).sum(axis=2), list(range(6))
        for new in range(6, 12):
            costlier = [old for old in pool if costs[old] > costs[new]]
            if costlier and all(distances[new, old] >= 4 for old in pool if old not in costlier):
                nearest = min(
                    costlier, key=lambda old: distances[new, old] if costs[old] < 9 else -1
                )
                pool[pool.index(nearest)] = new
        assert jax.jit(relinking.admission)(costs, distances).tolist() == pool


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ga", "relinking"])
def test_both_kernels_make_the_same_run_and_it_is_good(preset):
    problem, options = random_problem(1), {"preset": preset, "population": 12, "iterations": 60}
    sliced, packed = (jb.solve(problem, kernel=k, **options) for k in ("sliced", "packed"))
    np.testing.assert_array_equal(sliced.history, packed.history)
    np.testing.assert_allclose(sliced.mean_history, packed.mean_history, 1e-6)
    assert sliced.best_cost == jb.solve(problem, preset="auto").best_cost


@pytest.mark.parametrize("preset", ["paper", "adaptive", "ga", "relinking"])
def test_a_budget_in_evaluations(preset):
    problem, options = random_problem(0), {"preset": preset, "population": 12}
    result = jb.solve(problem, evaluations=100, runs=2, **options)
    assert (result.evaluations, result.iterations.tolist()) == (2 * 96, [7, 7])
    assert jb.solve(problem, evaluations=100, iterations=2, **options).evaluations == 36
    with pytest.raises(jb.InputError, match="at least 12"):
        jb.solve(problem, evaluations=11, **options)

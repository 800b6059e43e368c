"""The method in plain NumPy, loop by loop. It shares no code with the package."""

import math
from fractions import Fraction

import numpy as np

TRANSFERS = {
    "S1": lambda x: 1 / (1 + math.exp(-2 * x)),
    "S2": lambda x: 1 / (1 + math.exp(-x)),
    "S3": lambda x: 1 / (1 + math.exp(-x / 2)),
    "S4": lambda x: 1 / (1 + math.exp(-x / 3)),
    "V1": lambda x: abs(math.erf(math.sqrt(math.pi) / 2 * x)),
    "V2": lambda x: abs(math.tanh(x)),
    "V3": lambda x: abs(x) / math.sqrt(1 + x * x),
    "V4": lambda x: 2 / math.pi * math.atan(math.pi / 2 * abs(x)),
    **{
        f"X{i}": lambda x, k=k: 1 / (1 + math.exp(k * x))
        for i, k in enumerate([2, 1, 1 / 2, 1 / 3], 1)
    },
    **{
        f"Z{i}": lambda x, k=k: math.sqrt(1 - math.exp(-k * abs(x)))
        for i, k in enumerate([1, 2, 5, 10], 1)
    },
}


def arithmetic(best, t, iterations, r1, r2, r3, mu, lower=-1.0, upper=1.0, alpha=5.0):
    moa = 0.2 + t * (1 - 0.2) / iterations
    mop = 1 - (t / iterations) ** (1 / alpha)
    w = (upper - lower) * mu + lower
    if r1 > moa:
        return best / (mop + 1e-8) * w if r2 > 0.5 else best * mop * w
    return best - mop * w if r3 > 0.5 else best + mop * w


def rule(name, p, r, bit, best_bit, elite_bit, a=1 / 3):
    if name == "PS":
        return False if p <= a else bit if p <= (1 + a) / 2 else True
    return (
        {"STD": True, "COM": not bit, "ELIT": best_bit, "ELITR": elite_bit}[name]
        if r < p
        else False
    )


def roulette(costs, elites, r):
    leaders = sorted(range(len(costs)), key=lambda i: costs[i])[:elites]
    left = r * sum(1 / costs[i] for i in leaders)
    for i in leaders:
        left -= 1 / costs[i]
        if left < 0:
            return i
    return leaders[-1]


def repair(how, matrix, costs, bits):
    bits = bits.copy()
    if how == "cheapest":
        for row in matrix:
            if not (row & bits).any():
                bits[min(np.flatnonzero(row), key=lambda j: (costs[j], j))] = True
        return bits
    while (bare := ~matrix[:, bits].any(axis=1)).any():
        gains = matrix[bare].sum(axis=0)
        bits[np.argmin(np.where(gains > 0, costs / np.maximum(gains, 1), np.inf))] = True
    return bits


def prune(how, matrix, costs, bits):
    bits, chosen = bits.copy(), list(np.flatnonzero(bits))
    counts = matrix[:, bits].sum(axis=1)
    order = {"none": [], "index": chosen, "cost": sorted(chosen, key=lambda j: (-costs[j], -j))}
    for j in order[how]:
        if (counts[matrix[:, j]] > 1).all():
            bits[j] = False
            counts -= matrix[:, j]
    return bits


def diversity(covers):
    return np.abs(covers - covers.mean(axis=0)).mean()


def sca(x, best, progress, r1, r2, coin):
    wave = math.sin if coin < 0.5 else math.cos
    return x + 2 * (1 - progress) * wave(2 * math.pi * r1) * abs(2 * r2 * best - x)


def psa(x, best, progress, r):
    return x + 2 * math.exp(-progress) * math.cos(2 * math.pi * r) * (best - x)


def gwo(x, leaders, progress, draws):
    a = 2 * (1 - progress)
    pairs = zip(leaders, draws[::2], draws[1::2], strict=True)
    return sum(wolf - a * (2 * r1 - 1) * abs(2 * r2 * wolf - x) for wolf, r1, r2 in pairs) / 3


def go_learning(i, positions, costs, best, draws):
    ranked = sorted(range(len(costs)), key=lambda k: costs[k])
    better, worse = (
        positions[ranked[1 + int(4 * draws[0])]],
        positions[ranked[-1 - int(5 * draws[1])]],
    )
    others = [*range(i + 1, len(costs)), *range(i)]
    one, other = (positions[others.pop(int(len(others) * r))] for r in draws[2:])
    gaps = [best - better, best - worse, better - worse, one - other]
    norms = [math.hypot(*gap) for gap in gaps]
    step = sum(norm / sum(norms) * gap for norm, gap in zip(norms, gaps, strict=True))
    return positions[i] + costs[i] / max(costs) * step


def go_reflection(x, top, progress, moves, whom, fraction, restarts, fresh):
    if moves >= 0.3:
        return x
    if restarts < 0.01 + 0.09 * (1 - progress):
        return -1 + 2 * fresh
    return x + fraction * (top[int(5 * whom)] - x)


def woa(x, best, other, progress, r1, r2, r3, coin):
    a = 2 * (1 - progress)
    big_a, c, turn = 2 * a * r1 - a, 2 * r2, 2 * r3 - 1
    if coin >= 0.5:
        return abs(best - x) * math.exp(turn) * math.cos(2 * math.pi * turn) + best
    y = best if abs(big_a) < 1 else other
    return y - big_a * abs(c * y - x)


def de(i, positions, draws, crossings, weight, rate):
    others = [*range(i + 1, len(positions)), *range(i)]
    a, b, c = (positions[others.pop(int(len(others) * r))] for r in draws[:3])
    child = positions[i].copy()
    for j, r in enumerate(crossings):
        if r < rate or j == int(draws[3] * len(child)):
            child[j] = a[j] + weight * (b[j] - c[j])
    return child


class Selector:
    """Q-learning, SARSA, UCB1 or chance. `r` has a draw for each action, and one more."""

    def __init__(self, kind, actions):
        self.kind, self.actions = kind, range(actions)
        self.q, self.rewards = np.zeros((2, actions), np.float32), [[] for _ in self.actions]

    def next_action(self, state, action, reward, next_state, r):
        if self.kind == "random":
            return int(r[-1] * len(self.actions))
        if self.kind == "bandit":
            self.rewards[action].append(reward == 1)
            total = sum(map(len, self.rewards))
            bounds = [
                np.mean(own) + math.sqrt(2 * math.log(total) / len(own)) if own else math.inf
                for own in self.rewards
            ]
            return min(self.actions, key=lambda a: (-bounds[a], r[a]))
        chosen = self.policy(next_state, r)
        future = self.q[next_state, chosen] if self.kind == "sarsa" else max(self.q[next_state])
        self.q[state, action] += 0.1 * (reward + 0.4 * future - self.q[state, action])
        return chosen if self.kind == "sarsa" else self.policy(next_state, r)

    def policy(self, state, r):
        quarter = sorted(self.actions, key=lambda a: (-self.q[state, a], r[a]))[: len(r) // 4]
        return quarter[int(r[-1] * len(quarter))]


class Particle:
    """One coordinate of one individual under PSO."""

    velocity, own_best, own_cost = 0.0, None, math.inf

    def move(self, x, cost, best, progress, r1, r2):
        if cost < self.own_cost:
            self.own_best, self.own_cost = x, cost
        self.velocity *= 0.9 + (0.1 - 0.9) * progress
        self.velocity += 2 * r1 * (self.own_best - x) + 2 * r2 * (best - x)
        return x + self.velocity


def repair_knapsack(order, weights, capacities, bits):
    """Chu and Beasley's repair as published, on exact numbers. `order` starts with the best."""
    bits, weights = list(bits), [[Fraction(str(x)) for x in row] for row in weights.tolist()]
    slack = [Fraction(str(x)) for x in capacities.tolist()]

    def put(item, bit):
        bits[item] = bit
        slack[:] = [x - (2 * bit - 1) * row[item] for x, row in zip(slack, weights, strict=True)]

    for item in np.flatnonzero(bits):
        put(item, True)
    for item in order[::-1]:
        if bits[item] and min(slack) < 0:
            put(item, False)
    for item in order:
        if not bits[item] and all(row[item] <= x for x, row in zip(slack, weights, strict=True)):
            put(item, True)
    return bits

"""Statistical tests. Where one doesn't apply, its figures are NaN.

Costs often tie and runs may be few, which breaks the usual approximations. So the rank tests count
how the runs could have been dealt to the methods, or try many such permutations.
"""

import functools
import math
import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from jaxbaoa._warnings import ignoring

LEVEL = 0.05
Values = NDArray[np.float64]

_FEWEST_FOR_T = 20  # differences; on fewer, the tests of normality have little power
_PERMUTATIONS = 9999
_MOST_SCORES = 512  # ranks are rounded to so many levels, which is exact for up to 255 runs
_MOST_WORK = 1e8  # additions for an exact test, which take some hundredths of a second


class Paired(NamedTuple):
    shapiro: float = math.nan
    lilliefors: float = math.nan
    test: str | None = None
    p: float = math.nan
    effect: float = math.nan
    effect_kind: str | None = None


def variation(values: Values) -> float:
    """Return the coefficient of variation: the sample standard deviation over the mean's size."""
    size = abs(float(values.mean())) if len(values) > 1 else 0
    return _deviation(values) / size if size else math.nan


def _deviation(values: Values) -> float:
    """Return the sample standard deviation. It is 0 for values that differ only by rounding."""
    return 0.0 if np.ptp(values) <= 1e-13 * np.abs(values).max() else float(values.std(ddof=1))


def interval(values: Values) -> tuple[float, float]:
    """Return Student's 95% interval of the mean."""
    if len(values) < 2:
        return math.nan, math.nan
    half = stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * _deviation(values) / math.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def paired(differences: Values) -> Paired:
    """Run the paired t-test if the differences look normal, and otherwise Wilcoxon's exact test.

    A few differences always look normal, and tied ones never are.
    """
    d = differences.round(10)  # so that rounding noise breaks no tie
    if len(d) < 2 or not d.any():
        return Paired()
    shapiro = lilliefors = math.nan
    if len(d) >= 3 and np.ptp(d):
        with ignoring(module=f"scipy|{__name__}"):  # SciPy's remarks on small samples
            shapiro = float(stats.shapiro(d).pvalue)
            lilliefors = float(stats.goodness_of_fit(stats.norm, d, statistic="ks", rng=0).pvalue)
    if min(shapiro, lilliefors) > LEVEL and len(d) == len(np.unique(d)) >= _FEWEST_FOR_T:
        p, effect = stats.ttest_1samp(d, 0).pvalue, d.mean() / d.std(ddof=1)
        return Paired(shapiro, lilliefors, "paired t", float(p), float(effect), "Cohen's d")
    signs, ranks = np.sign(d[d != 0]), stats.rankdata(np.abs(d[d != 0]))
    # By chance, each difference adds either its rank or nothing.
    draws = [_Draw((0, int(2 * rank)), (1, 1), 1) for rank in ranks]
    found = Paired(
        shapiro, lilliefors, "Wilcoxon", _p_value(draws, int(2 * ranks[signs > 0].sum()))
    )
    if 2 / 2 ** len(ranks) >= LEVEL:  # so few would often give an effect of ±1 by chance
        return found
    return found._replace(effect=float(ranks @ signs / ranks.sum()), effect_kind="rank-biserial")


def holm(p: Values, untested: int = 0) -> Values:
    """Return Holm's adjusted p-values, over the tests that apply.

    `untested` is the number of further tests, among which these were picked after seeing the runs.
    """
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted, factors = np.full(len(p), np.nan), untested + np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(p[order] * factors).clip(max=1)
    return adjusted


def friedman(table: Values) -> tuple[float, float, float]:
    """For instances × methods, return the statistic, its p by permutation, and Kendall's W."""
    instances, methods = table.shape
    if instances < 2 or methods < 3 or not np.ptp(table, axis=1).any():
        return math.nan, math.nan, math.nan
    statistic, ranks = stats.friedmanchisquare(*table.T).statistic, stats.rankdata(table, axis=1)
    as_far = (_shuffled_sums(ranks) ** 2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum()
    p = (1 + as_far.sum()) / (1 + _PERMUTATIONS)
    return float(statistic), float(p), float(statistic / (instances * (methods - 1)))


def critical_difference(table: Values) -> float:
    """For instances × methods, return Nemenyi's critical difference, by permutation.

    Mean ranks that are further apart differ significantly.
    """
    spreads = np.ptp(_shuffled_sums(stats.rankdata(table, axis=1)), axis=1)
    return float(np.quantile(spreads, 1 - LEVEL, method="higher") / len(table))


def _shuffled_sums(ranks: Values) -> Values:
    """Return the methods' sums of ranks (permutations, methods), with each instance's shuffled."""
    rng, sums = np.random.default_rng(0), np.zeros((_PERMUTATIONS, ranks.shape[1]))
    for row in ranks:
        sums += rng.permuted(np.broadcast_to(row, sums.shape), axis=1)
    return sums


def across_seeds(a: Values, b: Values) -> float:
    """Return Mann and Whitney's two-sided p, for the runs of two methods on one instance."""
    if min(len(a), len(b)) < 2 or not np.ptp(np.r_[a, b]):
        return math.nan
    return over_instances([(a, b)])[1]


def over_instances(pairs: Iterable[tuple[Values, Values]]) -> tuple[float, float]:
    """Run Van Elteren's test, which sums the rank tests of all instances.

    Return how far the first method's ranks are above those of chance, and the two-sided p.
    """
    samples = [(len(a), np.r_[a, b]) for a, b in pairs]
    samples = [(size, both) for size, both in samples if np.ptp(both)]
    if not samples:
        return 0.0, 1.0
    # A run's score is its rank over N + 1, as a whole number. That is exact if all have one N.
    scale = min(2 * max(len(both) + 1 for _, both in samples), _MOST_SCORES)
    draws, total = [], 0
    for size, both in samples:
        _, groups, counts = np.unique(both, return_inverse=True, return_counts=True)
        ranks = counts.cumsum() - (counts - 1) / 2
        scores = (ranks * scale / (len(both) + 1)).round().astype(int)
        draws.append(_Draw(tuple(scores.tolist()), tuple(counts.tolist()), size))
        total += int(scores[groups[:size]].sum())
    return total - sum(draw.mean for draw in draws), _p_value(draws, total)


class _Draw(NamedTuple):
    """The sum of `size` scores that are drawn without replacement. Each is there `counts` times."""

    scores: tuple[int, ...]  # ascending
    counts: tuple[int, ...]
    size: int

    @property
    def mean(self) -> float:
        return self.size * sum(map(operator.mul, self.scores, self.counts)) / sum(self.counts)

    @property
    def variance(self) -> float:
        count, middle = sum(self.counts), self.mean / self.size
        squares = sum(n * (x - middle) ** 2 for x, n in zip(self.scores, self.counts, strict=True))
        return squares * self.size * (count - self.size) / (count * (count - 1))

    @property
    def work(self) -> int:
        """About the number of additions that `_distribution` takes."""
        others = sum(self.counts) - max(self.counts)
        return others * min(others, self.size) * self.width

    @property
    def width(self) -> int:
        """At most the distance between the least and the largest sum."""
        others = sum(self.counts) - max(self.counts)
        return min(others, self.size) * (self.scores[-1] - self.scores[0])


def _p_value(draws: list[_Draw], total: int) -> float:
    """Return twice the chance that the sum of all draws is as far out as `total`, on its side.

    It is exact, unless that takes long. So many runs differ then that the sum is near normal.
    """
    if sum(x.work for x in draws) + sum(x.width for x in draws) ** 2 / 8 > _MOST_WORK:
        step = max(np.diff(draw.scores).max() for draw in draws)
        excess = abs(total - sum(draw.mean for draw in draws)) - step / 2
        deviation = math.sqrt(sum(draw.variance for draw in draws))
        return min(2 * float(stats.norm.sf(excess / deviation)), 1.0)
    leasts, chances = zip(*map(_distribution, draws), strict=True)
    chance, index = functools.reduce(np.convolve, chances), total - sum(leasts)
    return min(2 * float(min(chance[: index + 1].sum(), chance[index:].sum())), 1.0)


@functools.lru_cache(maxsize=1024)
def _distribution(draw: _Draw) -> tuple[int, Values]:
    """Return a draw's least sum, and the chance of each sum from there on.

    The commonest score is left for last, so that many ties take little work.
    """
    commonest = int(np.argmax(draw.counts))
    base, tied = draw.scores[commonest], draw.counts[commonest]
    others = np.repeat(draw.scores, draw.counts) - base
    others = np.delete(others, np.arange(tied) + sum(draw.counts[:commonest])).tolist()
    most = min(len(others), draw.size)
    least = most * min(others[0], 0)
    # The ways to draw each number of these others with each sum. Only `low` to `high` are filled.
    ways, low, high = np.zeros((most + 1, draw.width + 1)), -least, 1 - least
    ways[0, low] = 1
    for seen, score in enumerate(others, 1):
        rows, first, end = min(seen, most), max(low, -score), min(high, draw.width + 1 - score)
        ways[1 : rows + 1, first + score : end + score] += ways[:rows, first:end]
        low, high = min(low, first + score), max(high, end + score)
    all_ways = math.comb(sum(draw.counts), draw.size)
    chance = np.array([math.comb(tied, draw.size - k) / all_ways for k in range(most + 1)]) @ ways
    possible = np.flatnonzero(chance)
    return int(draw.size * base + least + possible[0]), chance[possible[0] : possible[-1] + 1]

"""Statistical tests. Where one doesn't apply, its figures are NaN."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from jaxbaoa._warnings import ignoring

LEVEL = 0.05
Values = NDArray[np.float64]


class Paired(NamedTuple):
    shapiro: float = math.nan
    lilliefors: float = math.nan
    test: str | None = None
    p: float = math.nan
    effect: float = math.nan
    effect_kind: str | None = None


def variation(values: Values) -> float:
    """Return the coefficient of variation: the sample standard deviation over the mean."""
    return (
        _deviation(values) / float(values.mean()) if len(values) > 1 and values.mean() else math.nan
    )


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
    """Run the paired t-test if neither normality test objects, and otherwise Wilcoxon's."""
    d = differences.round(10)  # so that rounding noise breaks no tie
    if len(d) < 2 or not d.any():
        return Paired()
    shapiro = lilliefors = math.nan
    with ignoring(module=f"scipy|{__name__}"):  # SciPy's remarks on small samples
        if len(d) >= 3 and np.ptp(d):
            shapiro = float(stats.shapiro(d).pvalue)
            lilliefors = float(stats.goodness_of_fit(stats.norm, d, statistic="ks", rng=0).pvalue)
        if shapiro > LEVEL and lilliefors > LEVEL:
            p, effect = stats.ttest_1samp(d, 0).pvalue, d.mean() / d.std(ddof=1)
            return Paired(shapiro, lilliefors, "paired t", float(p), float(effect), "Cohen's d")
        ranks = stats.rankdata(np.abs(d[d != 0]))
        p, effect = stats.wilcoxon(d).pvalue, ranks @ np.sign(d[d != 0]) / ranks.sum()
        return Paired(shapiro, lilliefors, "Wilcoxon", float(p), float(effect), "rank-biserial")


def holm(p: Values) -> Values:
    """Return Holm's adjusted p-values, over the tests that apply."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def friedman(table: Values) -> tuple[float, float, float]:
    """For instances × methods, return the statistic, its p-value and Kendall's W."""
    instances, methods = table.shape
    if instances < 2 or methods < 3 or not np.ptp(table, axis=1).any():
        return math.nan, math.nan, math.nan
    statistic, p = stats.friedmanchisquare(*table.T)
    return float(statistic), float(p), float(statistic / (instances * (methods - 1)))


def across_seeds(a: Values, b: Values) -> float:
    """Return Mann and Whitney's two-sided p, for the runs of two methods on one instance."""
    if min(len(a), len(b)) < 2 or not np.ptp(np.r_[a, b]):
        return math.nan
    return float(stats.mannwhitneyu(a, b).pvalue)


def over_instances(pairs: Iterable[tuple[Values, Values]]) -> tuple[float, float]:
    """Run Van Elteren's test, which sums the rank tests of all instances.

    Return its z and two-sided p.

    A negative z favours the first method. The p is never below the least that an exact test could
    give with so few runs.
    """
    excess, variance, weights, orders = 0.0, 0.0, [], 1
    for a, b in pairs:
        ranks, count = stats.rankdata(np.r_[a, b]), len(a) + len(b)
        if np.ptp(ranks):
            weights.append(1 / (count + 1))
            excess += weights[-1] * (ranks[: len(a)].sum() - len(a) * (count + 1) / 2)
            variance += weights[-1] ** 2 * len(a) * len(b) * ranks.var(ddof=1) / count
            orders *= math.comb(count, len(a))
    if not weights:
        return 0.0, 1.0
    z = math.copysign(max(abs(excess) - min(weights) / 2, 0), excess) / math.sqrt(variance)
    return z, min(max(2 * float(stats.norm.sf(abs(z))), 2 / orders), 1.0)


def critical_difference(instances: int, methods: int) -> float:
    """Return Nemenyi's critical difference. Mean ranks further apart differ significantly."""
    q = stats.studentized_range.ppf(1 - LEVEL, methods, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(methods * (methods + 1) / (6 * instances)))

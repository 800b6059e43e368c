"""The methods of a study against each other, on the instances that all of them ran."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxbaoa.study.report import statistics
from jaxbaoa.study.report.curves import TOLERANCES, Curves, target
from jaxbaoa.study.report.statistics import LEVEL
from jaxbaoa.study.report.tabulation import pairs_left_out, pairs_to_test
from jaxbaoa.study.store import MEASURES

# Budgets within this ratio count as equal, since a population is always evaluated whole.
_EQUAL_BUDGETS = 1.02
# The verdict and the wins on single instances are two chances to claim a win by luck. So they share
# the level of significance, and this is the verdict's part.
_VERDICTS_SHARE = 0.8


class Words(NamedTuple):
    """What a report calls things. The defaults are those of set covering."""

    title: str = "Set covering results"
    cost: str = "cost"
    cover: str = "cover"
    cheapest: str = "cheapest"
    above: str = "above"
    lowest: str = "lowest"
    cheaper_or_dearer: str = "cheaper or dearer"


_OF_ANY_PROBLEM = Words(
    "Results", "value", "solution", "best", "short of", "best", "better or worse"
)


class Contest:
    """Compares the methods in `runs`, which must have the column `rpd`.

    `means` has the mean RPDs, as instances × methods. Its first method, the *leader*, has the
    least. `featured` has the methods with the *subject* first: the `focus`, or else the leader.
    """

    def __init__(self, runs: pd.DataFrame, focus: str | None = None) -> None:
        self.runs, self.focus = runs, focus
        cells = runs.groupby(["instance", "method"], sort=False)["rpd"]
        self._samples = {cell: values.to_numpy() for cell, values in cells}
        order = {"index": runs["instance"].unique(), "columns": runs["method"].unique()}
        means = cells.mean().round(10).unstack().reindex(**order).dropna()
        self.means = means[means.mean().sort_values(kind="stable").index]
        self.methods: list[str] = self.means.columns.tolist()
        self.subject = focus or self.methods[0]
        self.featured = list(dict.fromkeys([self.subject, *self.methods]))
        self.shared = runs[runs["instance"].isin(means.index)]

    @cached_property
    def words(self) -> Words:
        has_others = self.runs.reindex(columns=["problem"])["problem"].notna().any()
        return _OF_ANY_PROBLEM if has_others else Words()

    @cached_property
    def budgets(self) -> dict[str, str]:
        """In words, the time or evaluations that a run of each method was allowed."""
        found = {}
        for method, own in self.runs.groupby("method"):
            limit, allowed = own["time_limit"].iloc[0], self._evaluations[method]
            parts = [] if pd.isna(limit) else [f"{limit:g} s"]
            if not math.isnan(allowed):
                parts.append(f"{allowed:,.0f} evaluations")
            found[method] = " or ".join(parts) or "its own stopping rule"
        return found

    @property
    def is_fair(self) -> bool:
        """Whether all had one time limit, and one number of evaluations or none."""
        allowed, limits = self._evaluations, self.runs["time_limit"]
        if limits.nunique(dropna=False) > 1:
            return False
        if allowed.isna().all():
            rules = self.runs.reindex(columns=["preset", "iterations", "patience"])
            return bool(limits.notna().all() or len(rules.drop_duplicates()) == 1)
        return bool(allowed.notna().all() and allowed.max() <= _EQUAL_BUDGETS * allowed.min())

    @cached_property
    def measure(self) -> str:
        """What the budget is in: evaluations or seconds, unless more methods count the other."""
        methods = self.runs.groupby("method")[["time_limit", "seconds", "evaluations_done"]].first()
        timed, counted = methods["seconds"].count(), methods["evaluations_done"].count()
        time_ran_out = (methods["time_limit"].notna() & self._evaluations.isna()).any()
        is_timed = time_ran_out if timed == counted else timed > counted
        return "seconds" if is_timed else "evaluations"

    @cached_property
    def critical_difference(self) -> float:
        return statistics.critical_difference(self.means.to_numpy(float))

    @cached_property
    def against_subject(self) -> dict[str, float]:
        """For each other method, the p-value of the difference between it and the subject.

        It is 1 if the ranks point the other way than the means do.
        """
        means, tests = self.means.mean(), zip(self.featured[1:], *self._verdict_tests, strict=False)
        return {
            method: float(p) if excess * (means[self.subject] - means[method]) > 0 else 1.0
            for method, excess, p in tests
        }

    def standings(self) -> pd.DataFrame:
        own = self.shared.groupby("method")
        against = f"p against the {'focus' if self.focus else 'leader'}"
        columns = {
            "budget": pd.Series(self.budgets),
            "mean RPD": self.means.mean(),
            "mean rank": self.means.rank(axis=1).mean(),
            "runs at the reference %": own["rpd"].agg(lambda rpd: 100 * (rpd <= 0).mean()),
            "seconds a run": own["seconds"].mean(),
            against: pd.Series(self.against_subject, dtype=float),
        }
        return pd.DataFrame(columns).reindex(self.methods).rename_axis("method").reset_index()

    def by_instance(self) -> pd.DataFrame:
        """Run a test for each pair and instance. Holm's correction is over all of them.

        They get the share of the level that the verdict leaves, or all if its tests all pass.
        """
        cells = [
            (a, b, name)
            for a, b in pairs_to_test(self.methods, self.focus)
            for name, method in self._samples
            if method == a and (name, b) in self._samples
        ]
        samples = [(self._samples[name, a], self._samples[name, b]) for a, b, name in cells]
        p = np.array([statistics.across_seeds(*pair) for pair in samples], float)
        untested = pairs_left_out(self.methods, self.focus) * self.runs["instance"].nunique()
        holm, verdict = statistics.holm(p, untested), self._verdict_tests[1].max(initial=0)
        holm = np.minimum(self._at_share(holm, 1 - _VERDICTS_SHARE), np.maximum(holm, verdict))
        rows = []
        for cell, pair, *both in zip(cells, samples, p, holm, strict=True):
            lower = both[1] < LEVEL and statistics.over_instances([pair])[0] < 0
            outcome = "win" if lower else "loss" if both[1] < LEVEL else "tie"
            rows.append([*cell, pair[0].mean(), pair[1].mean(), *both, outcome])
        columns = ["method", "against", "instance", "mean RPD", "its mean RPD", "p", "Holm p"]
        return pd.DataFrame(rows, columns=[*columns, "outcome"])

    def running_times(self, curves: Curves) -> pd.DataFrame:
        """For each instance, method and target, give the runs that reach it, and the ERT."""
        cells = self.runs.drop_duplicates(["instance", "method"])
        cells, rows = cells[["instance", "method", "settings", "reference", "_hundred"]], []
        for name, method, key, reference, hundred in cells.values:
            for tolerance in TOLERANCES:
                cost = target(reference, hundred, tolerance)
                reached = self._samples[name, method] <= tolerance
                times = (curves.expected_running_time(name, key, x, cost) for x in MEASURES)
                rows.append([name, method, tolerance, len(reached), reached.sum(), *times])
        columns = ["instance", "method", "target RPD", "runs", "successes"]
        return pd.DataFrame(rows, columns=[*columns, *(f"ERT in {x}" for x in MEASURES)])

    @staticmethod
    def tally(by_instance: pd.DataFrame) -> pd.DataFrame:
        outcomes = {"wins": "win", "ties": "tie", "losses": "loss"}
        marks = {name: by_instance["outcome"] == word for name, word in outcomes.items()}
        pairs = by_instance.assign(**marks).groupby(["method", "against"], sort=False)
        return pairs[list(outcomes)].sum().reset_index()

    @cached_property
    def _evaluations(self) -> pd.Series:
        """Each method's limit on evaluations. NaN if it counts none, or time always ran out."""
        first = self.runs.groupby("method").first()
        each = first["evaluations_done"] / (first["iterations_done"] + 1)
        given = first.reindex(columns=["iterations", "evaluations"]).astype(float)
        affordable = (given["evaluations"] // each * each).fillna(given["evaluations"])
        allowed = np.fmin(each * (given["iterations"] + 1), affordable).round()
        most = self.runs.groupby("method")["evaluations_done"].max()
        untimed = first["time_limit"].isna()
        # `each` is only a mean if the first population costs less, as under a move in two phases.
        allowed = allowed.mask(untimed & first.reindex(columns=["target"])["target"].isna())
        return allowed.fillna(most.where(untimed)).where(untimed | (most >= allowed))

    @cached_property
    def _verdict_tests(self) -> tuple[statistics.Values, statistics.Values]:
        """Each pair's excess of ranks and adjusted p-value, starting with the subject's pairs.

        A leader is picked after seeing the runs, so without a focus all pairs are tested.
        """
        pairs = list(itertools.combinations(self.featured, 2))
        pairs = pairs[: len(self.featured) - 1] if self.focus else pairs
        tests = [statistics.over_instances(self._paired(*pair)) for pair in pairs]
        excess, p = np.reshape(tests, (-1, 2)).T
        return excess, self._at_share(statistics.holm(p), _VERDICTS_SHARE)

    def _at_share(self, p: statistics.Values, share: float) -> statistics.Values:
        """Adjust p-values to a share of the level. On one instance both kinds of test are one."""
        return p if self.runs["instance"].nunique() == 1 else np.minimum(p / share, 1)

    def _paired(self, a: str, b: str) -> list[tuple[statistics.Values, statistics.Values]]:
        return [(self._samples[name, a], self._samples[name, b]) for name in self.means.index]

"""The methods of a study against each other, on the instances that all of them ran."""

import itertools
import math
from functools import cached_property

import numpy as np
import pandas as pd

from jaxbaoa.study.report import statistics
from jaxbaoa.study.report.statistics import LEVEL
from jaxbaoa.study.report.tabulation import pairs_to_test

# Budgets within this ratio count as equal, since a population is always evaluated whole.
_EQUAL_BUDGETS = 1.02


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
    def against_subject(self) -> dict[str, float]:
        """For each other method, the p-value of the difference between it and the subject.

        It is 1 if the ranks point the other way than the means do. A leader is picked after seeing
        the runs, so without a focus Holm's correction is over all pairs of methods.
        """
        others, means = self.featured[1:], self.means.mean()
        pairs = list(itertools.combinations(self.featured, 2))
        pairs = pairs[: len(others)] if self.focus else pairs
        tests = [statistics.over_instances(self._paired(*pair)) for pair in pairs]
        adjusted = statistics.holm(np.array([p for _, p in tests], float))
        return {
            method: float(p) if z * (means[self.subject] - means[method]) > 0 else 1.0
            for method, (z, _), p in zip(others, tests, adjusted, strict=False)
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
        """Run a test for each pair and instance. Holm's correction is over a pair's instances."""
        rows = []
        for a, b in pairs_to_test(self.methods, self.focus):
            names = [i for i, m in self._samples if m == a and (i, b) in self._samples]
            samples = [(self._samples[i, a], self._samples[i, b]) for i in names]
            p = np.array([statistics.across_seeds(*pair) for pair in samples], float)
            for name, pair, *both in zip(names, samples, p, statistics.holm(p), strict=True):
                lower = both[1] < LEVEL and statistics.over_instances([pair])[0] < 0
                outcome = "win" if lower else "loss" if both[1] < LEVEL else "tie"
                rows.append([a, b, name, pair[0].mean(), pair[1].mean(), *both, outcome])
        columns = ["method", "against", "instance", "mean RPD", "its mean RPD", "p", "Holm p"]
        return pd.DataFrame(rows, columns=[*columns, "outcome"])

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
        allowed = np.fmin(each * (given["iterations"] + 1), given["evaluations"] // each * each)
        most = self.runs.groupby("method")["evaluations_done"].max()
        untimed = first["time_limit"].isna()
        return allowed.fillna(most.where(untimed)).where(untimed | (most >= allowed))

    def _paired(self, a: str, b: str) -> list[tuple[statistics.Values, statistics.Values]]:
        return [(self._samples[name, a], self._samples[name, b]) for name in self.means.index]

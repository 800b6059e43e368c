"""The report's figures of the runs' final costs."""

import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.figure import Figure
from scipy import stats

from jaxbaoa.covering import catalog
from jaxbaoa.options import choices
from jaxbaoa.solver.pictures import COLOURS
from jaxbaoa.study.report import statistics
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.panels import (
    MARKERS,
    MOST_METHODS,
    MOST_PANELS,
    WIDTH,
    compress,
    not_applicable,
    panels,
    short,
    with_legend,
)


class Figures:
    """Draws the figures. `ranking` is the comparison table. A figure that doesn't apply is None."""

    def __init__(self, contest: Contest, ranking: pd.DataFrame) -> None:
        self._runs, self._ranking = contest.runs, ranking
        self._words = contest.words
        self._methods, self._by_rank = contest.featured, contest.methods

    def heatmaps(self) -> Figure | None:
        runs = self._runs.dropna(subset="rule")
        if len(runs.drop_duplicates(["transfer", "rule"])) < 2:
            return None
        pair = runs["transfer"] + "-" + runs["rule"]
        others = [
            label.replace(words, "").strip()
            for label, words in zip(runs["method"], pair, strict=True)
        ]
        groups = dict(list(runs.groupby(np.array(others), sort=False)))
        if len(groups) == 1:
            sets = runs["fingerprint"].map(
                {e.fingerprint: f"set {e.family}" for e in catalog.entries().values()}
            )
            parts = dict(list(runs.groupby(sets.fillna(runs["instance"]), sort=False)))
            groups = {"all instances": runs} | (parts if len(parts) > 1 else {})
        grids = {title: _grid(part) for title, part in list(groups.items())[:MOST_PANELS]}
        values = np.concatenate([grid.to_numpy(float).ravel() for grid in grids.values()])
        low, high = np.nanmin(values, initial=1e9), np.nanmax(values, initial=0)
        # The colours start at 0, so that a small difference looks small. They end early enough
        # that hopeless pairs don't flatten the others.
        top = max(min(high, 2 * low + 10), 1)
        scale = colors.Normalize(min(low, 0), top)
        figure, axes = panels(len(grids), 1.0 + 0.26 * runs["transfer"].nunique(), 3)
        for ax, (title, grid) in zip(axes, grids.items(), strict=True):
            image = ax.imshow(grid.to_numpy(float), cmap="cividis_r", norm=scale, aspect="auto")
            for (i, j), value in np.ndenumerate(grid.to_numpy(float)):
                if not np.isnan(value):
                    ink = "white" if scale(value) > 0.5 else "black"
                    ax.text(
                        j,
                        i,
                        f"{value:.{2 if value < 10 else 0}f}",
                        ha="center",
                        va="center",
                        color=ink,
                    )
            ax.set_xticks(range(grid.shape[1]), map(short, grid.columns))
            ax.set_yticks(range(grid.shape[0]), map(short, grid.index))
            ax.set_title(short(title))
        figure.colorbar(
            image,
            ax=axes,
            label="mean RPD (%)",
            aspect=30,
            extend="max" if high > top else "neither",
        )
        return figure

    def boxes_by_method(self) -> Figure:
        return _boxes(
            {m: self._runs["rpd"][self._runs["method"] == m] for m in self._by_rank},
            "all instances",
        )

    def boxes_by_instance(self) -> Figure:
        subject = self._runs[self._runs["method"] == self._methods[0]]
        return _boxes(dict(list(subject.groupby("instance", sort=False)["rpd"])), self._methods[0])

    def rpd_against_cv(self) -> Figure:
        figure, (ax,) = panels(1, 4.2, 1)
        for k, method in enumerate(self._methods[:MOST_METHODS]):
            cells = self._runs[self._runs["method"] == method].groupby("instance")
            cv, rpd = 100 * cells["cost"].std() / cells["cost"].mean().abs(), cells["rpd"].min()
            if cv.notna().any():
                ax.plot(
                    cv,
                    rpd,
                    MARKERS[k],
                    color=COLOURS[k],
                    fillstyle="none",
                    label=" " + short(method),
                )
        ax.set(xlabel=f"CV of the {self._words.cost} (%)", ylabel="best RPD (%)")
        compress(ax, "y")
        return with_legend(figure, [ax])

    def comparison(self) -> Figure:
        figure = Figure((WIDTH, 1 + 0.22 * len(self._methods)), layout="constrained")
        names = ("mean best RPD", "wins", "mean rank")
        for ax, name in zip(figure.subplots(1, 3, sharey=True), names, strict=True):
            values = self._ranking[name].to_numpy(float, na_value=np.nan)
            ax.set_title(name)
            ax.set_yticks(range(len(values)), map(short, self._ranking["method"]))
            ax.set_ylim(len(values) - 0.4, -0.6)
            if np.isnan(values).all():
                not_applicable(ax)
                continue
            labels = [f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in values]
            ax.bar_label(ax.barh(range(len(values)), values, color=COLOURS[0]), labels, padding=2)
            ax.margins(x=0.2)
            if name == "mean best RPD":
                compress(ax, "x", room=6)
        return figure


def _grid(runs: pd.DataFrame) -> pd.DataFrame:
    """Draw transfers × rules: the mean over instances of each one's mean RPD."""
    means = runs.groupby(["transfer", "rule", "instance"])["rpd"].mean()
    grid = means.groupby(["transfer", "rule"]).mean().unstack()
    rules = [rule for rule in dict.fromkeys([*choices("rule"), *grid.columns]) if rule in grid]
    return grid[rules]


def _boxes(groups: dict[str, pd.Series], title: str) -> Figure:
    figure, (ax,) = panels(1, 1.1 + 0.2 * len(groups), 1)
    ax.boxplot(
        [values.dropna() for values in groups.values()],
        orientation="horizontal",
        tick_labels=[short(name) for name in groups],
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": "#56B4E9"},
        medianprops={"color": "black", "linewidth": 1.8},
        flierprops={"markersize": 3},
    )
    ax.set(xlabel="RPD of a run (%)", title=short(title))
    ax.invert_yaxis()
    ax.grid(alpha=0.25)
    compress(ax, "x")
    return figure


def can_differ_in_rank(contest: Contest) -> bool:
    """Return whether mean ranks could pass the critical difference, with so few instances."""
    if min(contest.means.shape) < 2:
        return False
    widest = np.ptp(stats.rankdata(contest.means, axis=1), axis=1).mean()
    return bool(widest > contest.critical_difference + 1e-9)


def critical_differences(contest: Contest) -> Figure | None:
    """Draw Demšar's (2006) diagram, with a line for each method so that any number stay legible."""
    instances, methods = contest.means.shape
    if instances < 2 or methods < 2:
        return None
    ranks = contest.means.rank(axis=1).mean().sort_values(kind="stable")
    reach, y = contest.critical_difference, np.arange(methods)
    figure, (ax,) = panels(1, 1.1 + 0.22 * methods, 1)
    ax.hlines(y, 1, ranks, color="#bbbbbb", linewidth=0.7)
    ax.plot(ranks, y, "o", color=COLOURS[0])
    spans = groups(ranks.to_numpy(), reach)
    for k, (first, last) in enumerate(spans):
        x = 1 - (methods - 1) * 0.015 * (k + 1)
        ax.plot([x, x], [first - 0.2, last + 0.2], color="black", linewidth=2.5)
    ax.axvspan(ranks.iloc[0], min(ranks.iloc[0] + reach, methods), color=COLOURS[0], alpha=0.1)
    ax.set_yticks(y, map(short, ranks.index))
    ax.set(xlabel="mean rank (1 is best)", title=f"critical difference {reach:.2f}")
    ax.set(ylim=(methods - 0.4, -0.6), xlim=(1 - (methods - 1) * 0.015 * (len(spans) + 1), methods))
    ax.set_xticks(np.unique(np.linspace(1, methods, 9).round()))
    return figure


def groups(ranks: statistics.Values, reach: float) -> list[tuple[int, int]]:
    """Find the first and last index of each maximal stretch of sorted ranks within `reach`."""
    lasts = np.searchsorted(ranks, ranks + reach + 1e-9, "right") - 1
    longer = np.diff(lasts, prepend=0) > 0
    return [(k, int(lasts[k])) for k in np.flatnonzero(longer).tolist() if lasts[k] > k]

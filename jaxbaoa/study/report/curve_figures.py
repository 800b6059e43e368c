"""The report's figures of how runs went on. Curves are drawn against what the budget is in."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbaoa.options import choices
from jaxbaoa.solver.pictures import COLOURS, logarithmic_x
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.curves import TOLERANCES, Curves, target
from jaxbaoa.study.report.panels import (
    MOST_METHODS,
    MOST_PANELS,
    WIDTH,
    fit_rpd,
    line,
    panels,
    short,
    with_legend,
)

_SETTLING = 3  # times what a first record takes; the costs before that may lie above the axis
_HATCHES = ("", "//", "..", "", "xx")  # so that the rules differ in more than their colour


def has_a_trend(figure: Figure | None) -> bool:
    """Return whether any line of a figure rises or falls."""
    lines = (pd.Series(own.get_ydata()) for ax in figure.axes for own in ax.lines) if figure else ()
    return any(values.round(9).nunique() > 1 for values in lines)


class CurveFigures:
    """Draws the figures that have a panel for each instance."""

    def __init__(self, contest: Contest, curves: Curves) -> None:
        self._curves, self._measure, self._methods = curves, contest.measure, contest.featured
        self._cells = contest.runs.groupby(["instance", "method"], sort=False).first()

    def convergence(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            cells = list(self._cells_of(instance, self._methods))
            spans = [self._curves.span(instance, x["settings"], self._measure) for *_, x in cells]
            settled, tops = _SETTLING * np.nanmax([0, *(first for first, _ in spans)]), [0.0]
            for (k, method, cell), (first, last) in zip(cells, spans, strict=True):
                if math.isnan(first):  # it doesn't count what the budget is in
                    continue
                x = np.unique(np.geomspace(first, last, 200).clip(first, last))
                costs = self._curves.best_costs(instance, cell["settings"], self._measure, x)
                rpd = 100 * (costs - cell["reference"]) / (cell["_hundred"] or math.nan)
                low, median, high = np.quantile(rpd, [0.25, 0.5, 0.75], axis=0)
                line(ax, x, median, k, method)
                ax.fill_between(x, low, high, color=COLOURS[k], alpha=0.18, linewidth=0)
                tops.append(high[np.searchsorted(x, min(settled, last))])
            fit_rpd(ax, np.nanmax(tops))

        return self._by_instance(draw, "RPD of the best so far (%)")

    def exploration(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            for _, method, x, xpl in self._means(instance, "exploration", self._methods[:1]):
                for k, (name, share) in enumerate({"XPL%": xpl, "XPT%": 100 - xpl}.items()):
                    line(ax, x, share, k, f"{name}, {method}")
            ax.set_ylim(-4, 104)

        return self._by_instance(draw, "share (%)")

    def time(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            for k, method, x, seconds in self._means(instance, "iteration seconds", self._methods):
                line(ax, x, 1e3 * seconds, k, method)
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_minor_formatter(ticker.NullFormatter())

        return self._by_instance(draw, "milliseconds an iteration")

    def metric(self, name: str) -> Figure:
        """Draw one of the metrics, for the leading methods among those that have it."""
        kind, cells = f"metric {name}", self._cells["settings"].items()
        having = {m for (instance, m), own in cells if self._curves.has(instance, own, kind)}
        methods = [method for method in self._methods if method in having]

        def draw(ax: Axes, instance: str) -> None:
            for k, method, x, values in self._means(instance, kind, methods):
                line(ax, x, values, k, method)

        return self._by_instance(draw, short(name))

    def _by_instance(self, draw: Callable[[Axes, str], None], label: str) -> Figure:
        """Draw a panel for each of some instances, spread evenly over the study."""
        names = self._cells.index.unique("instance")
        shown = names[np.unique(np.linspace(0, len(names) - 1, MOST_PANELS).round().astype(int))]
        figure, axes = panels(len(shown), 2.0 if len(shown) > 3 else 3.4, 3)
        for ax, instance in zip(axes, shown, strict=True):
            draw(ax, instance)
            ax.set_title(short(instance))
            logarithmic_x(ax, self._measure)
        figure.supylabel(label, fontsize=9)
        return with_legend(figure, axes)

    def _cells_of(self, instance: str, methods: list[str]) -> Iterator[tuple[int, str, Any]]:
        """Yield the number, name and first run of each leading method that ran on an instance."""
        for k, method in enumerate(methods[:MOST_METHODS]):
            if (instance, method) in self._cells.index:
                yield k, method, self._cells.loc[instance, method]

    def _means(self, instance: str, kind: str, methods: list[str]) -> Iterator[tuple[Any, ...]]:
        """Yield each method's number and name, and the x and y of its mean history of one kind."""
        for k, method, cell in self._cells_of(instance, methods):
            if self._curves.has(instance, key := cell["settings"], kind):
                x = self._curves.spent(instance, key, self._measure)
                yield k, method, x, np.where(x > 0, self._curves.mean(instance, key, kind), np.nan)


def anytime(contest: Contest, curves: Curves, measure: str) -> Figure | None:
    """Draw the share of runs that have come within each tolerance. Instances count equally."""
    cells = contest.shared.drop_duplicates(["instance", "method"])
    pairs = cells[["instance", "settings"]].values
    spans = np.reshape([curves.span(name, key, measure) for name, key in pairs], (-1, 2))
    if (cells := cells[~np.isnan(spans[:, 0])]).empty:
        return None
    x = np.geomspace(np.nanmin(spans) / 2, np.nanmax(spans), 300)
    figure, axes = panels(len(TOLERANCES), 3.0, len(TOLERANCES))
    for ax, tolerance in zip(axes, TOLERANCES, strict=True):
        for k, method in enumerate(contest.featured[:MOST_METHODS]):
            own = cells.loc[
                cells["method"] == method, ["instance", "settings", "reference", "_hundred"]
            ]
            arrivals = [
                curves.arrivals(name, settings, measure, target(cost, hundred, tolerance))
                for name, settings, cost, hundred in own.values
            ]
            if shares := [(spent[:, None] <= x * (1 + 1e-6)).mean(axis=0) for spent in arrivals]:
                line(ax, x, 100 * np.mean(shares, axis=0), k, method)
        title = f"within {tolerance}%" if tolerance else f"at the reference {contest.words.cost}"
        ax.set(title=title, ylim=(-3, 103))
        logarithmic_x(ax, measure)
    axes[0].set_ylabel("runs (%)")
    return with_legend(figure, axes)


def chosen(contest: Contest, curves: Curves) -> Figure | None:
    """For each selector, draw how often it chose each pair, and each rule as the run went on."""
    keys = contest.runs.groupby("method")["settings"].first()
    methods = [method for method in contest.featured if keys[method] in curves.choices]
    counts = {method: curves.choices[keys[method]] for method in methods[:MOST_METHODS]}
    if not (counts := {method: own for method, own in counts.items() if own.any()}):
        return None
    figure = Figure((WIDTH, 0.4 + 2.1 * len(counts)), layout="constrained")
    rows = figure.subplots(len(counts), 2, squeeze=False, width_ratios=(3, 2))
    for (left, right), (method, own) in zip(rows, counts.items(), strict=True):
        _pairs(left, own.sum(axis=0))
        left.set_title(f"{short(method)}: share of each pair (%)")
        _rules(right, own.sum(axis=1))
    figure.legend(*right.get_legend_handles_labels(), loc="outside upper right", ncols=5)
    return figure


def _pairs(ax: Axes, counts: np.ndarray) -> None:
    """Draw from the counts for each transfer function and rule."""
    width = 16 if counts[8:].any() else 8
    shares = 100 * counts[:width].T / counts.sum()
    top = max(shares.max(), 200 / shares.size)  # so that even shares look pale
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=top, aspect="auto")
    for (i, j), share in np.ndenumerate(shares):
        ink = "white" if share > 0.6 * top else "black"
        ax.text(j, i, f"{share:.1f}", ha="center", va="center", color=ink, fontsize=7)
    ax.set_yticks(range(len(shares)), choices("rule"))
    ax.set_xticks(range(width), [*choices("transfer")][:width])


def _rules(ax: Axes, counts: np.ndarray) -> None:
    """Draw from the counts for each stretch of a run and rule."""
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    width, below = 100 / len(shares), shares.cumsum(axis=1) - shares
    for k, rule in enumerate(choices("rule")):
        bars = width * (np.arange(len(shares)) + 0.5), shares[:, k], width, below[:, k]
        ax.bar(*bars, label=rule, color=COLOURS[k], hatch=_HATCHES[k], edgecolor="white", lw=0)
    ax.set(xlim=(0, 100), ylim=(0, 100), xlabel="part of the run (%)", ylabel="share (%)")

"""The paper's figures."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbaoa.covering import catalog
from jaxbaoa.options import choices
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.curves import Curves
from jaxbaoa.study.report.drawing import (
    COLOURS,
    MARKERS,
    MOST_METHODS,
    MOST_PANELS,
    WIDTH,
    compress,
    fit_rpd,
    line,
    not_applicable,
    panels,
    short,
    with_legend,
)

_SETTLING = 2  # iterations; the costs before that may lie above a convergence plot


class Figures:
    """Draws the figures. `ranking` is the comparison table. A figure that doesn't apply is None."""

    def __init__(self, contest: Contest, ranking: pd.DataFrame, curves: Curves) -> None:
        self._runs, self._ranking, self._curves = contest.runs, ranking, curves
        self._methods, self._by_rank = contest.featured, contest.methods
        self._cells = contest.runs.groupby(["instance", "method"], sort=False).first()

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
        low = min(low, high)
        top = max(min(high, 2 * low + 10), low + 0.1)  # hopeless pairs would flatten the others
        scale = colors.Normalize(low, top)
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

    def convergence(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            runs, tops = self._runs[self._runs["instance"] == instance], []
            for k, method in enumerate(self._methods[:MOST_METHODS]):
                if (own := runs[runs["method"] == method]).empty:
                    continue
                last, cell = own["iterations_done"].max(), own.iloc[0]
                x = np.unique(np.geomspace(1, last + 1, 200).round().astype(int))
                costs = self._curves.best_costs(instance, cell["settings"], x - 1)
                rpd = 100 * (costs / (cell["reference"] or math.nan) - 1)
                low, median, high = np.quantile(rpd, [0.25, 0.5, 0.75], axis=0)
                line(ax, x, median, k, method)
                ax.fill_between(x, low, high, color=COLOURS[k], alpha=0.18, linewidth=0)
                tops.append(high[np.searchsorted(x, min(_SETTLING, last) + 1)])
            fit_rpd(ax, np.nanmax([0, *tops]))

        return self._by_instance(draw, "RPD of the best so far (%)")

    def exploration(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            if (instance, self._methods[0]) in self._cells.index:
                cell = self._cells.loc[instance, self._methods[0]]
                xpl = self._curves.mean(instance, cell["settings"], "exploration")
                for k, (name, share) in enumerate({"XPL%": xpl, "XPT%": 100 - xpl}.items()):
                    line(ax, 1 + np.arange(len(share)), share, k, f"{name}, {self._methods[0]}")
            ax.set_ylim(-4, 104)

        return self._by_instance(draw, "share (%)")

    def time(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            self._lines(ax, instance, "seconds", lambda seconds, _: 1e3 * seconds)
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_minor_formatter(ticker.NullFormatter())

        return self._by_instance(draw, "milliseconds an iteration")

    def metric(self, name: str) -> Figure:
        """One of the metrics, for the leading methods among those that have it."""
        kind, cells = f"metric {name}", self._cells["settings"].items()
        having = {m for (instance, m), own in cells if self._curves.has(instance, own, kind)}
        methods = [method for method in self._methods if method in having]

        def draw(ax: Axes, instance: str) -> None:
            self._lines(ax, instance, kind, lambda values, _: values, methods)

        return self._by_instance(draw, short(name))

    def rpd_against_cv(self) -> Figure:
        figure, (ax,) = panels(1, 4.2, 1)
        for k, method in enumerate(self._methods[:MOST_METHODS]):
            cells = self._runs[self._runs["method"] == method].groupby("instance")
            cv, rpd = 100 * cells["cost"].std() / cells["cost"].mean(), cells["rpd"].min()
            if cv.notna().any():
                ax.plot(
                    cv,
                    rpd,
                    MARKERS[k],
                    color=COLOURS[k],
                    fillstyle="none",
                    label=" " + short(method),
                )
        ax.set(xlabel="CV of the cost (%)", ylabel="best RPD (%)")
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

    def _by_instance(self, draw: Callable[[Axes, str], None], label: str) -> Figure:
        """A panel each, for instances spread evenly over the study."""
        names = self._runs["instance"].unique()
        shown = names[np.unique(np.linspace(0, len(names) - 1, MOST_PANELS).round().astype(int))]
        figure, axes = panels(len(shown), 2.0 if len(shown) > 3 else 3.4, 3)
        for ax, instance in zip(axes, shown, strict=True):
            draw(ax, instance)
            ax.set(title=short(instance), xlabel="iteration + 1", xscale="log")
            ax.set_xlim(0.9, max(ax.dataLim.x1, 10))
            ax.xaxis.set_major_formatter("{x:g}")
            ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        figure.supylabel(label, fontsize=9)
        return with_legend(figure, axes)

    def _lines(
        self,
        ax: Axes,
        instance: str,
        kind: str,
        convert: Callable[[Any, Any], Any],
        methods: list[str] | None = None,
    ) -> None:
        for k, method in enumerate((self._methods if methods is None else methods)[:MOST_METHODS]):
            if (instance, method) in self._cells.index:
                cell = self._cells.loc[instance, method]
                values = convert(self._curves.mean(instance, cell["settings"], kind), cell)
                line(ax, 1 + np.arange(len(values)), values, k, method)


def _grid(runs: pd.DataFrame) -> pd.DataFrame:
    """Transfers × rules: the mean over instances of each one's mean RPD."""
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

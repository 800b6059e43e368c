"""The report's figures. Colours are Okabe and Ito's, and lines also differ in their dashes."""

import itertools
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
from jaxbaoa.study.export import NOT_APPLICABLE
from jaxbaoa.study.report import statistics
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.curves import Curves

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
MOST_METHODS, MOST_PANELS = 6, 12

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)))
MARKERS = "os^Dvx"
WIDTH = 9.0

_SETTLING = 2  # iterations; the costs before that may lie above a convergence plot

TOLERANCES = (0, 1, 5)  # RPD

_HATCHES = ("", "//", "..", "", "xx")  # so that the rules differ in more than their colour


def panels(count: int, height: float, across: int) -> tuple[Figure, list[Axes]]:
    width = 6.0 if count == 1 < across else WIDTH
    across = min(across, count)
    down = -(-count // across)
    figure = Figure((width, height * down + 0.3), layout="constrained")
    return figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]


def line(ax: Axes, x: Any, values: Any, k: int, label: str) -> None:
    marker = MARKERS[k] if np.isfinite(values).sum() == 1 else ""
    # The space keeps a label that starts with an underscore in the legend.
    ax.plot(
        x,
        values,
        color=COLOURS[k],
        linestyle=DASHES[k],
        marker=marker,
        label=" " + short(label),
        linewidth=1.3,
    )


def with_legend(figure: Figure, axes: list[Axes]) -> Figure:
    lines = {
        (str(own.get_label()), str(own.get_color())): own
        for own in itertools.chain(*(ax.lines for ax in axes))
    }
    if lines:
        figure.legend(handles=list(lines.values()), loc="outside upper center", ncols=3)
    for ax in axes:
        if not any(np.isfinite(np.asarray(own.get_ydata(), float)).any() for own in ax.lines):
            not_applicable(ax)
    return figure


def compress(ax: Axes, axis: str, room: float = 1.3) -> None:
    """Make an axis linear up to 1 and logarithmic above, if its RPDs span orders of magnitude."""
    low, high = getattr(ax.dataLim, f"interval{axis}")
    if high > 30:
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=1, linscale=0.5)
        getattr(ax, f"set_{axis}lim")(min(low, 0) - 0.1, high * room)
        getattr(ax, f"{axis}axis").set_major_formatter("{x:g}")


def fit_rpd(ax: Axes, top: float) -> None:
    """Let the y axis end a little above the RPD `top`. A long one is logarithmic above 1."""
    top = max(top, 0.05)
    if top > 5:
        ax.set_yscale("symlog", linthresh=1, linscale=1)
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(min(ax.dataLim.y0, 0) - 0.04 * min(top, 2.5), top * (1.5 if top > 5 else 1.2))


def not_applicable(ax: Axes) -> None:
    ax.text(0.5, 0.5, NOT_APPLICABLE, transform=ax.transAxes, ha="center", va="center")


def short(text: str) -> str:
    """Shorten a long name. It keeps both ends, which is where names tend to differ."""
    return text if len(text) <= 40 else f"{text[:19]}…{text[-20:]}"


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
        """Draw one of the metrics, for the leading methods among those that have it."""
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
        """Draw a panel for each of some instances, spread evenly over the study."""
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


def critical_differences(contest: Contest) -> Figure | None:
    """Draw demšar's (2006) diagram, with a line for each method so that any number stay legible."""
    instances, methods = contest.means.shape
    if instances < 2 or methods < 2:
        return None
    ranks = contest.means.rank(axis=1).mean().sort_values(kind="stable")
    reach, y = statistics.critical_difference(instances, methods), np.arange(methods)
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
    lasts = np.searchsorted(ranks, ranks + reach, "right") - 1
    longer = np.diff(lasts, prepend=0) > 0
    return [(k, int(lasts[k])) for k in np.flatnonzero(longer).tolist() if lasts[k] > k]


def anytime(contest: Contest, curves: Curves, by_time: bool) -> Figure | None:
    """Draw the share of runs that have come within each tolerance. Instances count equally."""
    runs = contest.shared if by_time else contest.shared.dropna(subset="evaluations_done")
    if runs.empty:
        return None
    measure = "seconds" if by_time else "evaluations_done"
    first = (runs[measure] / (runs["iterations_done"] + 1)).min()  # about one iteration
    x = np.geomspace(max(first / 2, 1e-6), max(runs[measure].max(), 1e-5), 300)
    figure, axes = panels(len(TOLERANCES), 3.0, len(TOLERANCES))
    for ax, tolerance in zip(axes, TOLERANCES, strict=True):
        for k, method in enumerate(contest.featured[:MOST_METHODS]):
            if (own := runs[runs["method"] == method]).empty:
                continue
            cells = own.drop_duplicates("instance")[["instance", "settings", "reference"]].values
            arrivals = [
                curves.arrivals(name, settings, cost * (1 + tolerance / 100 + 1e-14))[
                    :, int(by_time)
                ]
                for name, settings, cost in cells
            ]
            shares = [(times[:, None] <= x * (1 + 1e-6)).mean(axis=0) for times in arrivals]
            line(ax, x, 100 * np.mean(shares, axis=0), k, method)
        title = f"within {tolerance}%" if tolerance else "at the reference cost"
        ax.set(title=title, xscale="log", ylim=(-3, 103), xlabel=measure.removesuffix("_done"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.xaxis.set_major_locator(ticker.LogLocator(numticks=4))
        ax.xaxis.set_major_formatter(lambda x, _: f"{x:,.0f}" if x >= 1 else f"{x:g}")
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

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

from jaxbaoa.methods.settings import choices
from jaxbaoa.problem import catalog
from jaxbaoa.study.export import NOT_APPLICABLE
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

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)))
_MARKERS = "os^Dvx"
_WIDTH = 9.0


class Figures:
    """`runs` have their RPD; `ranking` is the comparison table, with the leader first."""

    def __init__(self, runs: pd.DataFrame, ranking: pd.DataFrame, curves: Curves) -> None:
        self._runs, self._ranking, self._curves = runs, ranking, curves
        self._methods = ranking["method"].tolist()
        self._cells = runs.groupby(["instance", "method"], sort=False).first()

    def heatmaps(self) -> Figure:
        runs, pair = self._runs, self._runs["transfer"] + "-" + self._runs["rule"]
        others = [
            label.replace(words, "").strip()
            for label, words in zip(runs["method"], pair, strict=True)
        ]
        panels = dict(list(runs.groupby(np.array(others), sort=False)))
        if len(panels) == 1:
            sets = runs["fingerprint"].map(
                {e.fingerprint: f"set {e.family}" for e in catalog.entries().values()}
            )
            parts = dict(list(runs.groupby(sets.fillna(runs["instance"]), sort=False)))
            panels = {"all instances": runs} | (parts if len(parts) > 1 else {})
        grids = {title: _grid(part) for title, part in list(panels.items())[:MOST_PANELS]}
        values = np.concatenate([grid.to_numpy(float).ravel() for grid in grids.values()])
        low, high = np.nanmin(values, initial=1e9), np.nanmax(values, initial=0)
        low = min(low, high)
        top = max(min(high, 2 * low + 10), low + 0.1)  # hopeless pairs would flatten the others
        scale = colors.Normalize(low, top)
        figure, axes = _panels(len(grids), 1.0 + 0.26 * runs["transfer"].nunique(), 3)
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
            ax.set_xticks(range(grid.shape[1]), map(_short, grid.columns))
            ax.set_yticks(range(grid.shape[0]), map(_short, grid.index))
            ax.set_title(_short(title))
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
            {m: self._runs["rpd"][self._runs["method"] == m] for m in self._methods},
            "all instances",
        )

    def boxes_by_instance(self) -> Figure:
        leader = self._runs[self._runs["method"] == self._methods[0]]
        return _boxes(dict(list(leader.groupby("instance", sort=False)["rpd"])), self._methods[0])

    def convergence(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            self._lines(
                ax,
                instance,
                "best",
                lambda best, cell: 100 * (best / (cell["reference"] or math.nan) - 1),
            )
            _compress(ax, "y")

        return self._by_instance(draw, "mean RPD of the best so far (%)")

    def exploration(self) -> Figure:
        def draw(ax: Axes, instance: str) -> None:
            if (instance, self._methods[0]) in self._cells.index:
                cell = self._cells.loc[instance, self._methods[0]]
                xpl = self._curves.mean(instance, cell["settings"], "exploration")
                for k, (name, share) in enumerate({"XPL%": xpl, "XPT%": 100 - xpl}.items()):
                    _line(ax, share, k, f"{name}, {self._methods[0]}")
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

    def rpd_against_cv(self) -> Figure:
        figure, (ax,) = _panels(1, 4.2, 1)
        for k, method in enumerate(self._methods[:MOST_METHODS]):
            cells = self._runs[self._runs["method"] == method].groupby("instance")
            cv, rpd = 100 * cells["cost"].std() / cells["cost"].mean(), cells["rpd"].min()
            if cv.notna().any():
                ax.plot(
                    cv,
                    rpd,
                    _MARKERS[k],
                    color=_COLOURS[k],
                    fillstyle="none",
                    label=" " + _short(method),
                )
        ax.set(xlabel="CV of the cost (%)", ylabel="best RPD (%)")
        _compress(ax, "y")
        return _with_legend(figure, [ax])

    def comparison(self) -> Figure:
        figure = Figure((_WIDTH, 1 + 0.22 * len(self._methods)), layout="constrained")
        names = ("mean best RPD", "wins", "mean rank")
        for ax, name in zip(figure.subplots(1, 3, sharey=True), names, strict=True):
            values = self._ranking[name].to_numpy(float, na_value=np.nan)
            ax.set_title(name)
            ax.set_yticks(range(len(values)), map(_short, self._methods))
            ax.set_ylim(len(values) - 0.4, -0.6)
            if np.isnan(values).all():
                _not_applicable(ax)
                continue
            labels = [f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in values]
            ax.bar_label(ax.barh(range(len(values)), values, color=_COLOURS[0]), labels, padding=2)
            ax.margins(x=0.2)
            if name == "mean best RPD":
                _compress(ax, "x", room=6)
        return figure

    def _by_instance(self, draw: Callable[[Axes, str], None], label: str) -> Figure:
        """A panel each, for instances spread evenly from the smallest to the largest."""
        names = self._runs["instance"].unique()
        shown = names[np.unique(np.linspace(0, len(names) - 1, MOST_PANELS).round().astype(int))]
        figure, axes = _panels(len(shown), 2.0 if len(shown) > 3 else 3.4, 3)
        for ax, instance in zip(axes, shown, strict=True):
            draw(ax, instance)
            ax.set(title=_short(instance), xlabel="iteration")
            ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, min_n_ticks=1))
        figure.supylabel(label, fontsize=9)
        return _with_legend(figure, axes)

    def _lines(
        self, ax: Axes, instance: str, kind: str, convert: Callable[[Any, Any], Any]
    ) -> None:
        for k, method in enumerate(self._methods[:MOST_METHODS]):
            if (instance, method) in self._cells.index:
                cell = self._cells.loc[instance, method]
                _line(
                    ax,
                    convert(self._curves.mean(instance, cell["settings"], kind), cell),
                    k,
                    method,
                )


def _grid(runs: pd.DataFrame) -> pd.DataFrame:
    """Transfers × rules: the mean over instances of each one's mean RPD."""
    means = runs.groupby(["transfer", "rule", "instance"])["rpd"].mean()
    grid = means.groupby(["transfer", "rule"]).mean().unstack()
    rules = [rule for rule in dict.fromkeys([*choices()["rule"], *grid.columns]) if rule in grid]
    return grid[rules]


def _boxes(groups: dict[str, pd.Series], title: str) -> Figure:
    figure, (ax,) = _panels(1, 1.1 + 0.2 * len(groups), 1)
    ax.boxplot(
        [values.dropna() for values in groups.values()],
        orientation="horizontal",
        tick_labels=[_short(name) for name in groups],
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": "#56B4E9"},
        medianprops={"color": "black", "linewidth": 1.8},
        flierprops={"markersize": 3},
    )
    ax.set(xlabel="RPD of a run (%)", title=_short(title))
    ax.invert_yaxis()
    ax.grid(alpha=0.25)
    _compress(ax, "x")
    return figure


def _panels(count: int, height: float, across: int) -> tuple[Figure, list[Axes]]:
    width = 6.0 if count == 1 < across else _WIDTH
    across = min(across, count)
    down = -(-count // across)
    figure = Figure((width, height * down + 0.3), layout="constrained")
    return figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]


def _line(ax: Axes, values: Any, k: int, label: str) -> None:
    marker = _MARKERS[k] if np.isfinite(values).sum() == 1 else ""
    # The space keeps a label that starts with an underscore in the legend.
    ax.plot(
        values,
        color=_COLOURS[k],
        linestyle=_DASHES[k],
        marker=marker,
        label=" " + _short(label),
        linewidth=1.3,
    )


def _with_legend(figure: Figure, axes: list[Axes]) -> Figure:
    lines = {
        (str(line.get_label()), str(line.get_color())): line
        for line in itertools.chain(*(ax.lines for ax in axes))
    }
    if lines:
        figure.legend(handles=list(lines.values()), loc="outside upper center", ncols=3)
    for ax in axes:
        if not any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in ax.lines):
            _not_applicable(ax)
    return figure


def _compress(ax: Axes, axis: str, room: float = 1.3) -> None:
    """Linear up to 1 and logarithmic above, where RPDs span orders of magnitude."""
    low, high = getattr(ax.dataLim, f"interval{axis}")
    if high > 30:
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=1, linscale=0.5)
        getattr(ax, f"set_{axis}lim")(min(low, 0) - 0.1, high * room)
        getattr(ax, f"{axis}axis").set_major_formatter("{x:g}")


def _not_applicable(ax: Axes) -> None:
    ax.text(0.5, 0.5, NOT_APPLICABLE, transform=ax.transAxes, ha="center", va="center")


def _short(text: str) -> str:
    """Long names keep both ends, which is where they tend to differ."""
    return text if len(text) <= 40 else f"{text[:19]}…{text[-20:]}"

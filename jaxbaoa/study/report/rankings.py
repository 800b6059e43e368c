"""The figures that rank methods: critical differences, and anytime curves."""

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from jaxbaoa.study.report import statistics
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.curves import Curves
from jaxbaoa.study.report.drawing import COLOURS, MOST_METHODS, line, panels, short, with_legend

TOLERANCES = (0, 1, 5)  # RPD


def critical_differences(contest: Contest) -> Figure | None:
    """Demšar's (2006) diagram, with a line for each method so that any number stay legible."""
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
    """The first and last index of each maximal stretch of sorted ranks that lie within `reach`."""
    lasts = np.searchsorted(ranks, ranks + reach, "right") - 1
    longer = np.diff(lasts, prepend=0) > 0
    return [(k, int(lasts[k])) for k in np.flatnonzero(longer).tolist() if lasts[k] > k]


def anytime(contest: Contest, curves: Curves, by_time: bool) -> Figure | None:
    """The share of runs that have come within each tolerance. Instances count equally."""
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

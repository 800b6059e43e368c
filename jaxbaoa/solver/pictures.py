"""Pictures of results: how the runs improved, a map of the chosen sites, and a curve of budgets."""

import io
import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from jaxbaoa._wording import counted
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.proximity import EARTH_RADIUS, Floats, Places
from jaxbaoa.solver.result_data import ResultData
from jaxbaoa.solver.summary import figure, part_of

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
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")  # Okabe and Ito's

_COVERED, _LEFT = COLOURS[:2]
_MOST_LABELS = 30  # sites
_SIDE, _TICK_ROOM = 8.0, 1.0  # inches


class _Picture(Figure):
    """A figure that a notebook shows, though pyplot doesn't know of it."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


def rendered(picture: Figure, kind: str, dpi: int = 150) -> bytes:
    with matplotlib.rc_context(STYLE):
        picture.savefig(content := io.BytesIO(), format=kind, dpi=dpi, bbox_inches="tight")
    return content.getvalue()


@matplotlib.rc_context(STYLE)
def convergence_of(result: ResultData, ax: Axes | None = None) -> Figure:
    """Draw the best cost so far: its median over the runs, and a band over their middle half."""
    picture, ax = _picture_with(ax, (6.5, 4.2))
    history = result.history[:, : result.iterations.max() + 1]
    x = np.unique(np.geomspace(1, history.shape[1], 400).round().astype(int))
    low, median, high = np.quantile(history[:, x - 1], [0.25, 0.5, 0.75], axis=0)
    label = f" {result.config['preset']}, {counted(len(history), 'run')}"
    (line,) = ax.step(x, median, where="post", marker="o" if len(x) == 1 else "", label=label)
    ax.fill_between(x, low, high, step="post", color=line.get_color(), alpha=0.18, linewidth=0)
    maximizes = result.problem.goal.maximizes
    if (bound := result.upper_bound if maximizes else result.lower_bound) is not None:
        ax.axhline(bound, color=line.get_color(), linestyle="--", linewidth=1, label=" bound")
    best = "most covered weight" if maximizes else "least cost"
    ax.set(title=result.problem.name, ylabel=f"{best} so far")
    logarithmic_x(ax, "iteration + 1")
    ax.legend()
    return picture


def logarithmic_x(ax: Axes, label: str) -> None:
    """Make the x axis logarithmic, with a few ticks in plain numbers."""
    low, high = ax.dataLim.intervalx
    if not high >= low > 0:  # nothing is drawn
        low = high = 1
    ax.set(xlabel=label, xlim=(low / 1.2, max(1.2 * high, 10 * low)), xscale="log")
    ax.xaxis.set_major_locator(LogLocator(numticks=5))
    ax.xaxis.set_major_formatter(lambda x, _: f"{x:,.0f}" if x >= 1 else f"{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


@matplotlib.rc_context(STYLE)
def map_of(result: ResultData, ax: Axes | None = None) -> Figure:
    """Draw each point, with an area by its weight, and each chosen site with its reach."""
    problem, chosen = result.problem, result.best_columns
    assert problem.places
    points, sites, widths, heights = _flattened(problem.places, chosen)
    picture, ax = _picture_with(ax, (_SIDE, _SIDE))
    is_chosen = np.isin(np.arange(problem.shape[1]), chosen)
    _draw_points(ax, points, problem.weights, problem.counts(is_chosen) >= problem.demands)
    _draw_sites(ax, sites, widths, heights, result.best_names)
    _frame(ax, problem.places, points, np.c_[widths, heights] / 2, sites)
    total = problem.goal.total_weight
    ax.set_title(
        f"{problem.name}: {len(sites):,} sites cover {figure(result.covered_weight)} of "
        f"{figure(total)} ({part_of(result.covered_weight, total)})"
    )
    for handle in ax.legend(loc="upper left", bbox_to_anchor=(1, 1)).legend_handles:
        handle.set_sizes([30])  # type: ignore[union-attr]
    return picture


@matplotlib.rc_context(STYLE)
def curve_of(results: Sequence[ResultData]) -> Figure:
    """Draw the covered share against the cost, and the bound that no answer passes."""
    goal, picture = results[0].problem.goal, Figure((6.5, 4.2))
    ax, total = picture.add_subplot(), goal.total_weight or 1
    limits = [limit for result in results for limit in result.problem.goal.limit.values()]
    spent = [len(r.best_columns) if goal.max_sets is not None else r.best_cost for r in results]
    ax.plot(spent, [r.covered_weight / total for r in results], "o-", color=_COVERED, label="found")
    if goal.maximizes:
        x, y = limits, [(r.upper_bound or 0) / total for r in results]
    else:
        x, y = [r.lower_bound or 0 for r in results], limits
    ax.plot(x, y, "x--", color=_LEFT, linewidth=1, label="bound")
    ax.set(xlabel="cost" if goal.max_sets is None else "sets", ylabel="covered")
    ax.set_title(f"{results[0].problem.name}: coverage against cost")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    return picture


def _picture_with(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """Return the given axes with their figure, or else new ones."""
    ax = ax or _Picture(size).add_subplot()
    picture = ax.get_figure(root=True)
    assert picture
    return picture, ax


def _draw_points(ax: Axes, points: Floats, weights: Floats, is_covered: Mask) -> None:
    relative = np.clip(weights / (weights.mean() or 1), 0.15, 8)
    areas = relative * np.clip(20_000 / len(points), 0.3, 30)
    for word, own, colour in ("covered", is_covered, _COVERED), ("left", ~is_covered, _LEFT):
        (x, y), label = points[own].T, f"{word}: {own.sum():,}"
        ax.scatter(x, y, areas[own], colour, linewidths=0, alpha=0.75, rasterized=True, label=label)


def _draw_sites(ax: Axes, sites: Floats, widths: Floats, heights: Floats, names: list[Any]) -> None:
    (x, y), size = sites.T, float(np.clip(2000 / max(len(sites), 1), 1, 40))
    ax.scatter(x, y, size, "black", marker="^", linewidths=0, label=f"sites: {len(sites):,}")
    reaches = EllipseCollection(widths, heights, 0, units="xy", offsets=sites)
    reaches.set(offset_transform=ax.transData, facecolor="none", edgecolor="black")
    reaches.set_linewidth(min(size / 60, 0.6))
    ax.add_collection(reaches, autolim=False)
    if len(sites) <= _MOST_LABELS:
        for name, site in zip(names, sites, strict=True):
            ax.annotate(str(name), site, (4, 4), textcoords="offset points", fontsize=8)


def _flattened(places: Places, chosen: np.ndarray) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the points and chosen sites as x and y, and each reach's width and height."""
    sites, across = places.sites[chosen], np.full(len(chosen), 2 * places.radius)
    if places.metric == "euclidean":
        return places.points, sites, across, across
    # Longitudes are kept near their mean, so that a map across the date line is in one piece.
    middle = np.angle(np.exp(1j * np.radians(places.points[:, 1])).sum(), deg=True)
    points, sites = (
        np.c_[(own[:, 1] - middle + 180) % 360 + middle - 180, own[:, 0]]
        for own in (places.points, sites)
    )
    heights = np.degrees(across / EARTH_RADIUS)
    return points, sites, heights / np.cos(np.radians(sites[:, 1])).clip(min=0.01), heights


def _frame(ax: Axes, places: Places, points: Floats, reaches: Floats, sites: Floats) -> None:
    """Show all points, and each reach as far as it is near them. Equal lengths look equal."""
    spread = np.ptp(np.r_[points, sites], axis=0).max()
    reaches = np.minimum(reaches, spread / 2 or math.inf)
    ax.update_datalim(np.r_[sites - reaches, sites + reaches])
    ax.autoscale_view()
    ax.ticklabel_format(useOffset=False, style="plain")
    if places.metric == "euclidean":
        ax.set(xlabel="x", ylabel="y", aspect="equal")
    else:
        aspect = 1 / max(math.cos(math.radians(points[:, 1].mean())), 0.01)
        ax.set(xlabel="longitude", ylabel="latitude", aspect=aspect)
    ax.apply_aspect()
    ax.locator_params("x", nbins=max(round(_SIDE * ax.get_position().width / _TICK_ROOM), 2))

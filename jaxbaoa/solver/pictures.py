"""Pictures of results: how the runs improved, a map of the chosen sites, and a curve of budgets."""

import io
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from jaxbaoa._wording import counted, printable
from jaxbaoa.covering.model import Mask
from jaxbaoa.covering.places.proximity import EARTH_RADIUS, Floats, Places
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

(_COVERED, _LEFT, _GAINED), _UNCHOSEN = COLOURS[:3], "#666666"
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
    maximizes = result.maximizes
    if (bound := result.upper_bound if maximizes else result.lower_bound) is not None:
        ax.axhline(bound, color=line.get_color(), linestyle="--", linewidth=1, label=" bound")
    best = "most covered weight" if maximizes else "least cost"
    best = "best value" if result.problem.kind else best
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
    """Draw each client with an area by its weight, each site by its status, and what they reach."""
    problem, chosen = result.problem, result.best_columns
    places = problem.places
    assert places
    points, sites, sizes = _flattened(places)
    picture, ax = _picture_with(ax, (_SIDE, _SIDE))
    _draw_points(ax, points, result)
    _draw_sites(ax, sites, result)
    if places.distances is None:
        _draw_reaches(ax, sites[chosen], sizes[chosen], problem.existing[chosen])
    elif len(chosen):  # a travel time is no circle
        nearest, sizes = places.nearest(chosen)[0], 0 * sizes
        trips = np.stack([points, sites[nearest]], axis=1)[
            result.is_covered & (problem.demands > 0)
        ]
        lines = LineCollection(list(trips), colors=_UNCHOSEN, linewidths=0.4, zorder=0)
        ax.add_collection(lines, autolim=False).set_rasterized(True)
    _frame(ax, places, points, sizes[chosen] / 2, sites[chosen])
    ax.set_title(_title_of_map(result))
    for handle in ax.legend(loc="upper left", bbox_to_anchor=(1, 1)).legend_handles:
        handle.set_sizes([30])  # type: ignore[union-attr]
    return picture


def _title_of_map(result: ResultData) -> str:
    problem, goal = result.problem, result.problem.goal
    assert problem.places
    total, count = goal.total_weight, len(result.best_columns)
    verb = "covers" if count == 1 else "cover"
    terms = [f"radius {problem.places.reach}"]
    if goal.max_sets is not None:
        terms.append(
            f"at most {counted(goal.max_sets, 'new site' if problem.existing.any() else 'site')}"
        )
    elif goal.budget is not None:
        terms.append(f"budget {figure(goal.budget)}")
    else:
        terms.append(f"{100 * (1 if goal.share is None else goal.share):.12g}% at the least cost")
    if problem.existing.any():
        terms.append(f"today {part_of(problem.covered_weight(problem.existing), total)}")
    return (
        f"{printable(problem.name)}: {counted(count, 'site')} {verb} "
        f"{figure(result.covered_weight)} of {figure(total)} "
        f"({part_of(result.covered_weight, total)})\n{', '.join(terms)}"
    )


@matplotlib.rc_context(STYLE)
def curve_of(results: Sequence[ResultData]) -> Figure:
    """Draw the covered share against the cost: at each limit, the answer and its bound."""
    problem, picture = results[0].problem, Figure((6.5, 4.2))
    goal, ax, total = problem.goal, picture.add_subplot(), problem.goal.total_weight or 1
    limits = [limit for result in results for limit in result.problem.goal.limit.values()]
    if goal.maximizes:
        found = limits, [result.covered_weight / total for result in results]
        bound = limits, [(result.upper_bound or 0) / total for result in results]
    else:
        found = [result.best_cost for result in results], limits
        bound = [result.lower_bound or 0 for result in results], limits
    ax.plot(*found, "o-", color=_COVERED, label="found")
    ax.plot(*bound, "x--", color=_LEFT, linewidth=1, label="bound")
    if has_existing := problem.existing.any():
        today = problem.covered_weight(problem.existing) / total
        ax.axhline(today, color="black", linestyle=":", linewidth=1, label="today")
    sets = "new sets" if has_existing else "sets"
    spent = "cost" if not goal.maximizes else "budget" if goal.max_sets is None else sets
    ax.set(xlabel=spent, ylabel="covered", title=f"{problem.name}: coverage against cost")
    ax.locator_params("x", nbins=6, integer=goal.max_sets is not None)
    ax.xaxis.set_major_formatter(lambda x, _: f"{Decimal(f'{x:.12g}'):,f}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.3)
    ax.legend(loc="center right" if has_existing else "lower right")
    return picture


def _picture_with(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """Return the given axes with their figure, or else new ones."""
    ax = ax or _Picture(size).add_subplot()
    picture = ax.get_figure(root=True)
    assert picture
    return picture, ax


def _draw_points(ax: Axes, points: Floats, result: ResultData) -> None:
    problem, weights = result.problem, result.problem.weights
    relative = np.clip(weights / (weights.mean() or 1), 0.15, 8)
    areas = relative * np.clip(20_000 / len(points), 0.3, 30)
    groups = [("covered", result.is_covered, _COVERED)]
    if problem.existing.any():
        before = problem.is_covered(problem.existing)
        groups = [
            ("covered today", before, _COVERED),
            ("gained", result.is_covered & ~before, _GAINED),
        ]
    for word, own, colour in [*groups, ("left", ~result.is_covered, _LEFT)]:
        (x, y), label = points[own].T, f"{word}: {own.sum():,}"
        ax.scatter(x, y, areas[own], colour, linewidths=0, alpha=0.75, rasterized=True, label=label)


def _draw_sites(ax: Axes, sites: Floats, result: ResultData) -> None:
    problem, chosen = result.problem, result.best_columns
    unchosen = np.delete(sites, chosen, axis=0)
    size = float(np.clip(3000 / max(len(chosen), 1), 1, 60))
    small = float(np.clip(3000 / len(sites), 0.1, 25))
    label = f"sites not chosen: {len(unchosen):,}"
    ax.scatter(
        unchosen[:, 0],
        unchosen[:, 1],
        s=small,
        c=_UNCHOSEN,
        marker="x",
        linewidths=small**0.5 / 5,
        rasterized=True,
        label=label,
    )
    if len(old := sites[problem.existing]):
        label = f"existing sites: {len(old):,}"
        ax.scatter(
            old[:, 0],
            old[:, 1],
            s=0.7 * size,
            c="white",
            marker="s",
            edgecolors="black",
            label=label,
        )
    new = sites[result.new_columns]
    label = f"{'new' if len(old) else 'chosen'} sites: {len(new):,}"
    ax.scatter(new[:, 0], new[:, 1], s=size, c="black", marker="^", linewidths=0, label=label)
    if len(chosen) <= _MOST_LABELS:
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6}
        for name, site in zip(result.best_names, sites[chosen], strict=True):
            text = ax.annotate(printable(name), site, (5, 5), textcoords="offset points")
            text.set(fontsize=8, bbox=backing)


def _draw_reaches(ax: Axes, sites: Floats, sizes: Floats, is_existing: Mask) -> None:
    for own, style in (~is_existing, "solid"), (is_existing, "dashed"):
        reaches = EllipseCollection(sizes[own, 0], sizes[own, 1], 0, units="xy", offsets=sites[own])
        reaches.set(offset_transform=ax.transData, facecolor="none", edgecolor="black")
        reaches.set(linewidth=float(np.clip(33 / max(len(sites), 1), 0.02, 0.6)), linestyle=style)
        ax.add_collection(reaches, autolim=False)


def _flattened(places: Places) -> tuple[Floats, Floats, Floats]:
    """Return the points and the sites as x and y, and the width and height of each site's reach."""
    assert places.points is not None and places.sites is not None
    sizes = np.full(places.sites.shape, 2 * places.radius)
    if places.metric == "euclidean":
        return places.points, places.sites, sizes
    # Longitudes are kept near their mean, so that a map across the date line is in one piece.
    middle = np.angle(np.exp(1j * np.radians(places.points[:, 1])).sum(), deg=True)
    points, sites = (
        np.c_[(own[:, 1] - middle + 180) % 360 + middle - 180, own[:, 0]]
        for own in (places.points, places.sites)
    )
    sizes[:, 0] /= np.cos(np.radians(sites[:, 1])).clip(min=0.01)
    return points, sites, np.degrees(sizes / EARTH_RADIUS)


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

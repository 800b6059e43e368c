"""The README's picture: cost against time on two real problems, beside the peers.

    python -m benchmarks.picture

Every solver gets a process of its own on one core, and the clock starts with that process. All read
the file with jaxbaoa's reader.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

PROBLEMS = {"sasd9imp2": "Airline crews", "cvrp-X-n573-k30": "Vehicle routes"}
STYLES: dict[str, dict[str, Any]] = {
    "jaxbaoa auto, first time": {"color": "#56B4E9", "linewidth": 2, "drawstyle": "steps-post"},
    "jaxbaoa auto, again": {"color": "#0072B2", "linewidth": 2.6, "drawstyle": "steps-post"},
    "pycft": {"color": "#D55E00", "marker": "o"},
    "HiGHS": {"color": "#555555", "marker": "s", "linestyle": ":"},
}
_LIMITS = {"pycft": (1, 3, 10), "HiGHS": (3, 10)}  # a peer starts anew for each of its points


def solve(solver: str, file: str, seconds: float) -> list[tuple[float, float]]:
    """Moments by the wall clock, each with the cost that the user then knows of."""
    import jaxbaoa as jb

    problem, seen = jb.load(file), []
    if solver in _LIMITS:
        from benchmarks import peers

        is_highs = solver == "HiGHS"
        outcome = (
            peers.highs(problem, seconds) if is_highs else peers.pycft(problem, time_limit=seconds)
        )
        return [(time.time(), outcome.cost)]
    jb.solve(
        problem,
        preset="auto",
        time_limit=seconds,
        progress=lambda _, cost: seen.append((time.time(), cost)),
    )
    return seen


def draw() -> None:
    from matplotlib.figure import Figure

    from benchmarks import real
    from benchmarks.harness import python

    def points(solver: str, name: str, cache: str) -> Any:
        for limit in _LIMITS.get(solver, [real.SECONDS]):
            began, words = time.time(), (solver, real.path(name), limit)
            process = python("-m", "benchmarks.picture", *words, cache=Path(cache), cores=1)
            for moment, cost in json.loads(process.output):
                yield moment - began, 100 * (cost / int(entries[name]["best_known"]) - 1)

    entries, figure = real.entries(), Figure((9, 3.5), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(1, 2, sharey=True), PROBLEMS.items(), strict=True):
        with tempfile.TemporaryDirectory() as cache:
            for solver, style in STYLES.items():
                ax.plot(*zip(*points(solver, name, cache), strict=True), label=solver, **style)
        ax.set_yscale("symlog", linthresh=0.01, linscale=0.4)
        ax.set(title=f"{title} ({name})", ylim=(-0.002, 900))
        ax.set(xlabel="seconds since the process started, on one core", xlim=(0, None))
        ax.yaxis.set_major_formatter("{x:g}%")
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("above the best-known cost\n(lower is better)")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(Path(__file__).parents[1] / "docs" / "race.png", dpi=110)


if __name__ == "__main__":
    if len(sys.argv) > 1:  # one solver's process, which imports only what that solver needs
        print(json.dumps(solve(sys.argv[1], sys.argv[2], float(sys.argv[3]))))
    else:
        draw()

"""The best cover as a plan: a table of who serves each client, and one of the sites."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.places.proximity import Floats, Places
from jaxbaoa.solver.result_data import ResultData


def assignment(result: ResultData) -> pd.DataFrame:
    """Return a line for each client. Before the plan, only the existing sites are open."""
    problem = result.problem
    existing, chosen = np.flatnonzero(problem.existing), result.best_columns
    columns = {"client": _objects(problem.row_names), "weight": problem.weights}
    stages = {"": chosen, "_before": existing} if len(existing) else {"": chosen}
    for stage, own in stages.items():
        indices, distances = _nearest(problem, own)
        columns[f"site{stage}"] = _objects([*problem.column_names, None])[indices]
        columns[f"distance{stage}"] = distances
    columns["covered_before"] = problem.is_covered(problem.existing)
    columns["covered_after"] = result.is_covered
    return pd.DataFrame({title: pd.Series(x, dtype=x.dtype) for title, x in columns.items()})


def sites(result: ResultData) -> pd.DataFrame:
    """Return a line for each site, with the covered clients to which it is the nearest."""
    problem, n = result.problem, result.problem.shape[1]
    nearest, _ = _nearest(problem, result.best_columns)
    served = result.is_covered & (nearest >= 0)
    status, alone = np.full(n, "not chosen", object), np.full(n, np.nan)
    status[result.best_columns], status[problem.existing] = "new", "existing"
    alone[result.best_columns] = list(result.contributions.values())
    return pd.DataFrame(
        {
            "site": pd.Series(_objects(problem.column_names), dtype=object),
            "status": status,
            "cost": problem.costs,
            "clients_served": np.bincount(nearest[served], minlength=n),
            "weight_served": np.bincount(nearest[served], problem.weights[served], n),
            "alone": alone,
        }
    )


def _nearest(problem: Problem, columns: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats]:
    """Return each row's nearest among some columns and its distance, or else -1 and NaN.

    Without places, that is the first of them that covers it, at no known distance.
    """
    m = problem.shape[0]
    if not len(columns):
        return np.full(m, -1), np.full(m, np.nan)
    places = problem.places or Places(1, distances=problem.matrix.astype(np.int8))
    indices, distances = places.nearest(columns)
    is_found = np.isfinite(distances)
    distances = np.where(is_found, distances, np.nan) if problem.places else np.full(m, np.nan)
    return np.where(is_found, indices, -1), distances


def _objects(names: Sequence[Hashable | None]) -> NDArray[Any]:
    """Keep each name as it is: a tuple stays whole, and a number doesn't become a float."""
    return np.fromiter(names, object, len(names))

"""From an MPS or LP text to a covering problem, through HiGHS's reader."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.reading import Reading
from jaxbaoa.io.text import titles

_REMARK = re.compile(r"^[ \t]*(#|//|%)+([ \t].*)?$", re.MULTILINE)


class Aliases(dict[str, str]):
    """Plain stand-ins for names that HiGHS would take for keywords, numbers or syntax."""

    def __missing__(self, name: str) -> str:
        return self.setdefault(name, f"alias~{len(self)}~")

    def restore(self, texts: list[str]) -> list[str]:
        names = {alias: name for name, alias in self.items()}
        return [
            re.sub(r"alias~\d+~", lambda found: names.get(found[0], found[0]), t) for t in texts
        ]


def from_first(start: re.Pattern[str], text: str) -> str:
    """Blank the titles above the first match of `start`, and remarks, keeping lines' numbers."""
    return _REMARK.sub("", titles.without(text, start))


def read(text: str, format: str, aliases: Aliases, maximizes: bool = False) -> list[Reading]:
    model = _parse(text, format, aliases)
    rows, columns = _names(model, aliases)
    entries = (model.a_matrix_.value_, model.a_matrix_.index_, model.a_matrix_.start_)
    check_size(rows=len(rows), columns=len(columns))
    matrix = sparse.csc_array(entries, (len(rows), len(columns))).tocsr()
    low, high = np.array(model.col_lower_), np.array(model.col_upper_)
    covering, demands = _covering_rows(model, matrix, rows, low, high)
    is_wrong = (high >= 2) & (abs(matrix[covering[demands > 1]]).sum(axis=0) > 0)
    if is_wrong.any():
        j = int(is_wrong.argmax())
        raise InputError(
            f"variable {columns[j]!r} may exceed 1, but a set is taken only once; declare it binary"
        )
    forced, allowed = _fixed(model, columns, low, high)
    costs = _costs(model, maximizes or model.sense_.name == "kMaximize")
    # A forced set gets an element of its own, and a forbidden one is left out.
    own = sparse.eye_array(len(columns), dtype=bool, format="csr")[forced]
    problem = Draft(
        sparse.vstack([matrix[covering] != 0, own], "csc")[:, allowed],
        costs[allowed],
        row_names=[rows[i] for i in covering] + [f"{columns[j]} = 1" for j in forced],
        column_names=[columns[j] for j in allowed],
        demands=np.r_[demands, np.ones(len(forced))],
    )
    fixed = {"forced": len(forced), "forbidden": len(columns) - len(allowed)}
    layout = "variables cover constraints" + "".join(f", {n} {k}" for k, n in fixed.items() if n)
    layout += f", with demands of up to {demands.max():g}" if (demands > 1).any() else ""
    return [Reading(problem, format, layout, "costs from the objective")]


def _parse(text: str, suffix: str, aliases: Aliases) -> Any:
    import highspy

    reader = highspy.Highs()
    reader.setOptionValue("log_to_console", False)
    reader.setOptionValue("infinite_cost", np.inf)
    with tempfile.TemporaryDirectory() as folder:
        model, log = Path(folder) / f"model.{suffix}", Path(folder) / "log"
        model.write_text(text + "\n", "utf-8")
        reader.setOptionValue("log_file", str(log))
        status = reader.readModel(str(model))
        reader.setOptionValue("log_file", "")
        # HiGHS skips what it doesn't understand with a mere warning.
        said = re.findall(r"^(?:WARNING|ERROR):\s*(.*)", log.read_text("utf-8", "replace"), re.M)
    complaints = [line for line in said if not re.search("occurs|repeated|summed", line)]
    if status.name == "kError" or complaints:
        reason = (aliases.restore(complaints) or ["no reason given"])[0]
        reason = reason.replace(str(model), "the file")
        raise InputError(f"not a sound {suffix.upper()} file; HiGHS says: {reason}")
    if reader.getModel().hessian_.dim_:
        raise InputError("the objective is quadratic; set covering has a linear one")
    return reader.getLp()


def _names(model: Any, aliases: Aliases) -> tuple[list[str], list[str]]:
    try:
        rows, columns = aliases.restore(model.row_names_), aliases.restore(model.col_names_)
    except UnicodeError:
        raise InputError(
            "HiGHS cut a name in the middle of a character; use shorter names"
        ) from None
    if not rows or not columns or (len(rows), len(columns)) != (model.num_row_, model.num_col_):
        raise InputError("the model needs constraints and variables, each with a name of its own")
    return rows, columns


def _covering_rows(
    model: Any, matrix: sparse.csr_array, names: list[str], low: NDArray, high: NDArray
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the indices of the covering constraints, and how many variables each demands.

    Any other constraint must be a bound on one variable, and is folded into `low` and `high`.
    """
    lower, upper, cells = np.array(model.row_lower_), np.array(model.row_upper_), matrix.tocoo()
    # −Ax ≤ −b is Ax ≥ b. Either covers if any one of its variables satisfies it, or if all have
    # the same coefficient.
    sign = np.where(np.isinf(lower), -1, 1)
    need = np.where(np.isinf(lower), -upper, lower)
    least, most = np.full(len(need), np.inf), np.zeros(len(need))
    np.minimum.at(least, cells.row, sign[cells.row] * cells.data)
    np.maximum.at(most, cells.row, sign[cells.row] * cells.data)
    is_counted = (least == most) & (least > 0) & (np.diff(matrix.indptr) > 1)
    is_ranged = np.isfinite(lower) & np.isfinite(upper)
    other = ~(need > 0) | is_ranged | ~((least >= need) | is_counted)
    for i in np.flatnonzero(other):
        start, end = matrix.indptr[i : i + 2]
        if end - start != 1:
            raise InputError(
                f"constraint {names[i]!r} is not a covering constraint: "
                "a sum of variables >= 1, or >= a larger demand"
            )
        bounds = sorted([lower[i] / matrix.data[start], upper[i] / matrix.data[start]])
        j = matrix.indices[start]
        low[j], high[j] = max(low[j], bounds[0]), min(high[j], bounds[1])
    covering = np.flatnonzero(~other)
    return covering, np.ceil(need[covering] / least[covering] * (1 - 1e-12)).clip(min=1)


def _fixed(
    model: Any, names: list[str], low: NDArray, high: NDArray
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Find the variables that are fixed to 1, and those that aren't fixed to 0."""
    kinds = np.array([kind.name for kind in model.integrality_] or ["kContinuous"] * len(names))
    whole = (kinds == "kInteger") | ((kinds == "kContinuous") & (low == high))
    is_wrong = ~(whole & np.isin(low, (0, 1)) & (high >= low))
    if is_wrong.any():
        j = int(is_wrong.argmax())
        raise InputError(
            f"variable {names[j]!r} is not binary; declare it so, with the bounds 0 and 1"
        )
    return np.flatnonzero(low == 1), np.flatnonzero(high >= 1)


def _costs(model: Any, maximizes: bool) -> NDArray[np.float64]:
    if model.offset_:
        raise InputError("the objective has a constant; remove it, since a cover's cost has none")
    costs = np.array(model.col_cost_)
    if maximizes and (costs > 0).any():
        raise InputError("the model maximizes; set covering minimizes its cost")
    return -costs if maximizes else costs

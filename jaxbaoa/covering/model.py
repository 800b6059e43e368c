"""The set covering problem."""

import copy
import hashlib
import itertools
import logging
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from jaxbaoa import input_checks
from jaxbaoa._errors import InputError
from jaxbaoa._wording import printable
from jaxbaoa.covering import arguments
from jaxbaoa.covering.arguments import as_costs, as_names, as_sparse, check_entries, labels_of
from jaxbaoa.covering.goals import GOAL_LIMITS, Goal, GoalOptions
from jaxbaoa.covering.places import from_python, proximity, siting
from jaxbaoa.covering.places.from_python import TableOptions
from jaxbaoa.covering.sets import aligned, first_spellings, is_frame, is_series, listed, read_sets

Mask = NDArray[np.bool_]  # a boolean for each row, or for each column

log = logging.getLogger(__name__)


class Problem:
    """Choose columns of least total cost so that every row has a chosen column.

    Args:
        matrix: Zeros and ones, (m, n): dense, scipy.sparse, or a DataFrame, whose labels are kept.
        costs: A cost for each column, by default 1. A mapping or a Series goes by its labels.
        name: The problem's name in results and reports.
        row_names: A name for each row, by default its 0-based index.
        column_names: A name for each column, by default its 0-based index.
        demands: How many chosen columns a row needs: one number for all rows, or one for each. The
            default is 1.
        weights: How much a row counts, given in the same way.
        budget: With this, the goal is to cover the most weight at no higher cost.
        max_sets: With this, the goal is to cover the most weight with no more columns.
        share: With this, the goal is to cover that part of the weight at the least cost.
        existing: The names of columns that are open already, or a boolean for each. They are in
            every cover, cost nothing, and don't count toward `max_sets`.
    """

    kind = None  # the other kinds of problem have a name here
    prefers_cpu = False
    format: str | None = None  # of the file that it came from
    reading: str | None = None  # how that file was understood, in a line
    places: proximity.Places | None = None  # if it was made from points or distances

    def __init__(
        self,
        matrix: Any,
        costs: Any = None,
        *,
        name: str = "problem",
        row_names: Sequence[Hashable] | None = None,
        column_names: Sequence[Hashable] | None = None,
        demands: Any = None,
        weights: Any = None,
        budget: float | None = None,
        max_sets: int | None = None,
        share: float | None = None,
        existing: Any = None,
    ) -> None:
        self.name = name
        self.matrix = as_sparse(matrix)
        rows, columns = self.shape
        down, across = map(labels_of, matrix.axes) if is_frame(matrix) else (None, None)
        self._ignored_labels: dict[str, str] = {}  # a warning for each argument that had some
        if not is_frame(matrix):
            costs, column_names = self._by_order("costs", costs, "column", column_names)
            weights, row_names = self._by_order("weights", weights, "row", row_names)
            demands, row_names = self._by_order("demands", demands, "row", row_names)
        self.row_names = as_names("row", down if row_names is None else row_names, rows)
        names = across if column_names is None else column_names
        self.column_names = as_names("column", names, columns)
        costs = aligned(costs, across or self.column_names, "cost")
        weights = aligned(weights, down or self.row_names, "weight", "element")
        demands = aligned(demands, down or self.row_names, "demand", "element")
        check_entries(self.matrix, self.row_names, self.column_names)
        self.matrix = self.matrix.astype(bool)
        self._set_costs(np.ones(columns) if costs is None else costs, existing)
        self.goal = Goal.of(self.row_names, demands, weights, budget, max_sets, share)
        self.check_goal()

    @classmethod
    def from_sets(
        cls,
        sets: Mapping[Any, Any] | Iterable[Any],
        costs: Mapping[Any, float] | ArrayLike | None = None,
        *,
        elements: Iterable[Hashable] = (),
        name: str = "problem",
        **goal: Unpack[GoalOptions],
    ) -> Self:
        """Make a problem with a column for each set, and a row for each member of a set.

        Args:
            sets: A mapping, a Series, or a list whose indices name them. A set is its members, a
                mark for each element, or `{"elements": [...], "cost": 3}`. None and NaN are
                skipped.
            costs: A cost for each set, unless they have their own.
            elements: More rows that must be covered.
            name: The problem's name in results and reports.
            goal: Any of the arguments of `Problem` from `demands` on.
        """
        members, own_costs, mentioned = read_sets(sets)
        if own_costs and costs is not None:
            raise InputError("the sets have costs of their own; leave out the others")
        entries = list(itertools.chain.from_iterable(members.values()))
        mentions = dict.fromkeys(itertools.chain(listed("elements", elements), mentioned, entries))
        respelled = first_spellings(mentions)
        names = [element for element in mentions if element not in respelled]
        row_of = {element: i for i, element in enumerate(names)}
        row_of |= {element: row_of[first] for element, first in respelled.items()}
        rows = np.fromiter(map(row_of.__getitem__, entries), np.int64, len(entries))
        starts = np.cumsum([0, *map(len, members.values())])
        return cls(
            sparse.csc_array((np.ones(len(rows), bool), rows, starts), (len(names), len(members))),
            own_costs or costs,
            name=name,
            row_names=names,
            column_names=list(members),
            **goal,
        )

    @classmethod
    def from_points(
        cls,
        points: Any,
        sites: Any = None,
        radius: float | str | None = None,
        metric: str | None = None,
        *,
        costs: Any = None,
        name: str = "problem",
        row_names: Sequence[Hashable] | None = None,
        column_names: Sequence[Hashable] | None = None,
        **options: Unpack[TableOptions],
    ) -> Self:
        """Make a problem with a row for each point, and a column for each site.

        Args:
            points: An array of coordinates, a mapping from names to them, a DataFrame or a
                GeoDataFrame.
            sites: The sites, given in the same way. By default each point is a site.
            radius: A site covers the points within this distance, such as 5000 or "5km".
            metric: "euclidean" takes x and y. "haversine" takes latitude and longitude in degrees,
                with the radius in metres. The default is the first, unless a DataFrame's titles or
                coordinate system say otherwise.
            costs: A cost for each site, or a column's title.
            name: The problem's name in results and reports.
            row_names: A name for each point, in place of its label.
            column_names: A name for each site, in place of its label.
            options: The arguments of `Problem` from `demands` on, where `demands`, `weights` and
                `existing` may be a column's title. Also those of `load` that name a column, such as
                `x` and `y`, and `literal`.
        """
        given: dict[str, Any] = {"radius": radius, "metric": metric, "costs": costs, "name": name}
        given |= {"row_names": row_names, "column_names": column_names, **options}
        return cls._of_places(from_python.of_points(points, sites, given))

    @classmethod
    def from_distances(
        cls,
        distances: Any,
        radius: float | str | None = None,
        *,
        costs: Any = None,
        name: str = "problem",
        row_names: Sequence[Hashable] | None = None,
        column_names: Sequence[Hashable] | None = None,
        **options: Unpack[TableOptions],
    ) -> Self:
        """Make a problem with a row for each client, and a column for each site.

        Args:
            distances: A table with clients as rows and sites as columns, or a DataFrame with a
                client, a site and their distance on each line. NaN, and a pair that is left out,
                are out of reach.
            radius: A site covers the clients within this distance, such as 15 or "15min".
            costs: A cost for each site, or a column's title.
            name: The problem's name in results and reports.
            row_names: A name for each client, in place of its label.
            column_names: A name for each site, in place of its label.
            options: As for `from_points`, such as `distance_column`. Also `sets`, as for `load`.
        """
        given: dict[str, Any] = {"radius": radius, "costs": costs, "name": name}
        given |= {"row_names": row_names, "column_names": column_names, **options}
        return cls._of_places(from_python.of_distances(distances, given))

    @classmethod
    def _of_places(cls, parts: from_python.Parts) -> Self:
        with siting.explained(parts.siting.warnings):
            problem = cls(parts.siting.matrix, **parts.arguments)
        problem.places = parts.siting.places
        own = problem._number_warnings() if parts.literal else problem.warnings
        problem.warnings = [*parts.siting.warnings, *own]
        return problem

    @property
    def radius(self) -> float | None:
        """In the unit of the coordinates or the distances, and in metres on the globe."""
        return self.places.radius if self.places else None

    @property
    def is_a_plan(self) -> bool:
        """Whether it has a goal, a radius or existing columns."""
        return not self.goal.is_plain or self.places is not None or bool(self.existing.any())

    @property
    def demands(self) -> NDArray[np.int64]:
        return self.goal.demands

    @property
    def weights(self) -> NDArray[np.float64]:
        return self.goal.weights

    @property
    def budget(self) -> float | None:
        return self.goal.budget

    @property
    def max_sets(self) -> int | None:
        return self.goal.max_sets

    @property
    def share(self) -> float | None:
        return self.goal.share

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns)"""
        rows, columns = self.matrix.shape
        return int(rows), int(columns)

    @property
    def nonzeros(self) -> int:
        return int(self.matrix.nnz)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the shape, the costs, the matrix and any goal. Names play no part."""
        digest = hashlib.sha256(np.array(self.shape, "<i8").tobytes())
        digest.update(self.costs.astype("<f8").tobytes())
        digest.update(self.matrix.indptr.astype("<i4").tobytes())
        digest.update(self.matrix.indices.astype("<i4").tobytes())
        digest.update(self.goal.to_bytes())
        digest.update(np.flatnonzero(self.existing).astype("<i4").tobytes())
        return digest.hexdigest()

    @cached_property
    def warnings(self) -> list[str]:
        """Signs that this is not the problem that was meant. `load` adds those about its file."""
        names = self.row_names, self.column_names
        if self.places:
            return input_checks.about_places(*names) + self._number_warnings()
        costs = np.nan_to_num(self.listed_costs)
        return input_checks.about_names(self.matrix, costs, *names) + self._number_warnings()

    def replace(self, *, costs: Any = None, **goal: Unpack[GoalOptions]) -> Self:
        """Return the same problem with other costs, or with other parts of its goal.

        Args:
            costs: A new cost for each column.
            goal: Any of the arguments of `Problem` from `demands` on. Each of `budget`, `max_sets`
                and `share` takes the place of whichever of them the problem has.
        """
        problem = copy.copy(self)
        vars(problem).pop("fingerprint", None)
        if costs is not None or "existing" in goal:
            own = self.listed_costs if costs is None else aligned(costs, self.column_names, "cost")
            problem._set_costs(own, goal.pop("existing", self.existing))
        given = [*goal] if costs is None else [*goal, "costs"]
        problem._ignored_labels = {k: x for k, x in self._ignored_labels.items() if k not in given}
        if "warnings" in vars(self):  # they may include those about its file
            settled = self._number_warnings()
            kept = [text for text in self.warnings if text not in settled]
            problem.warnings = kept + problem._number_warnings()
        replaced = GOAL_LIMITS if any(goal.get(name) is not None for name in GOAL_LIMITS) else ()
        parts: dict[str, Any] = self.goal._asdict() | dict.fromkeys(replaced) | goal
        problem.goal = Goal.of(self.row_names, **parts)
        problem.check_goal()
        return problem

    def unicost(self) -> Self:
        """Return the same problem with every cost 1."""
        problem = self.replace(costs=np.ones(self.shape[1]))
        problem.reading = self.reading and f"{self.reading}; then every cost set to 1"
        return problem

    def check_goal(self) -> None:
        """Raise an `InputError` if not even all columns together meet the goal."""
        self.goal.check(self.row_names, self.counts(np.ones(self.shape[1], bool)))

    def cost(self, cover: Any) -> float:
        """Return the total cost of a cover, correctly rounded.

        Args:
            cover: A boolean or a 0 or 1 for each column, a list of 0-based indices, or a list of
                names that are text.
        """
        return math.fsum(self.costs[self.mask(cover)].tolist())

    def uncovered(self, cover: Any) -> list[Hashable]:
        """Return the names of the rows that a cover leaves uncovered.

        Args:
            cover: The cover, in any of the forms that `cost` takes.
        """
        short = ~self.is_covered(cover)
        return [self.row_names[i] for i in np.flatnonzero(short).tolist()]

    def covered_weight(self, cover: Any) -> float:
        """Return the total weight of the rows that a cover covers, correctly rounded.

        Args:
            cover: The cover, in any of the forms that `cost` takes.
        """
        return math.fsum(self.weights[self.is_covered(cover)])

    def is_covered(self, cover: Any) -> Mask:
        """Return for each row whether `cover` and the existing columns meet its demand."""
        return self.counts(cover) >= self.demands

    def counts(self, cover: Any) -> NDArray[np.intp]:
        """Return how many columns each row has, among those of `cover` and the existing ones."""
        chosen = self.mask(cover) | self.existing
        part = self.matrix if chosen.all() else self.matrix[:, chosen]
        return np.bincount(part.indices, minlength=self.shape[0])

    def fault(self, cover: Any) -> str:
        """Say why a cover doesn't meet the goal. The text is empty if it does.

        Args:
            cover: The cover, in any of the forms that `cost` takes.
        """
        chosen = self.mask(cover) & ~self.existing
        return self.goal.fault(self.row_names, self.counts(chosen), self.costs[chosen])

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Problem {self.name}: {rows} rows, {columns} columns, {self.matrix.nnz} nonzeros>"

    def indices(self, names: Iterable[Hashable]) -> NDArray[np.intp]:
        """Return the 0-based indices of some columns.

        Args:
            names: Their names. A name may also be given as its text, as in a file.
        """
        return arguments.indices_of(names, self.column_names, self.name)

    def names(self, cover: Any) -> list[Hashable]:
        """Return the names of a cover's columns.

        Args:
            cover: The cover, in any of the forms that `cost` takes.
        """
        return [self.column_names[j] for j in np.flatnonzero(self.mask(cover)).tolist()]

    def mask(self, cover: Any) -> Mask:
        """Return a boolean for each column, which says whether the cover has it.

        Args:
            cover: The cover, in any of the forms that `cost` takes.
        """
        return arguments.as_mask(cover, self.column_names, self.name)

    def _set_costs(self, costs: Any, existing: Any) -> None:
        """`listed_costs` keeps what the existing columns would cost. They may have NaN there."""
        self.existing = arguments.as_choice("existing", existing, self.column_names, self.name)
        self.existing.flags.writeable = False
        self.listed_costs = self.costs = as_costs(costs, self.column_names, self.existing)
        if self.existing.any():
            self.costs = np.where(self.existing, 0.0, self.listed_costs)
            self.costs.flags.writeable = False

    def _by_order(self, argument: str, values: Any, side: str, names: Any) -> tuple[Any, Any]:
        """Return the values and the names. A Series with no names to match is taken in its order.

        If its labels are words, they become the names.
        """
        if names is not None or not is_series(values):
            return values, names
        labels = values.index
        if labels.inferred_type == "string" and labels.is_unique:
            return np.asarray(values), list(labels)
        if not labels.is_monotonic_increasing:
            self._ignored_labels[argument] = input_checks.about_order(argument, side, list(labels))
        return np.asarray(values), None

    def _number_warnings(self) -> list[str]:
        return [
            *self._ignored_labels.values(),
            *input_checks.about_costs(self.listed_costs, self.column_names),
        ]


class Draft(Problem):
    """A problem as a file has it. It may have rows that no column covers, until its goal is set."""

    def check_goal(self) -> None:
        pass

    def with_goal(self, **goal: Unpack[GoalOptions]) -> Problem:
        problem = Problem.__new__(Problem)
        vars(problem).update(vars(self))
        return problem.replace(**goal)


def report_warnings(problem: Any, strict: bool = False) -> None:
    """Log any kind of problem's warnings, or with `strict` make them an error."""
    if strict and problem.warnings:
        raise InputError(
            "\n  ".join([f"{problem.name} has warnings:", *map(printable, problem.warnings)])
        )
    for warning in problem.warnings:
        log.warning("warning: %s", printable(warning))


def numbered(
    matrix: sparse.sparray, costs: ArrayLike | None = None, name: str = "problem"
) -> Draft:
    """Return a problem whose rows and columns are named from 1, as OR-Library's files name them."""
    m, n = matrix.shape
    rows, columns = range(1, m + 1), range(1, n + 1)
    return Draft(matrix, costs, name=name, row_names=rows, column_names=columns)

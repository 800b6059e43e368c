"""Every option that a preset may have: its type, its range, and what it means.

A preset lists the options that it takes, with its own defaults. The help of `solve` and the
command line's flags are made from this table.
"""

import pkgutil
from collections.abc import Container, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from jaxbaoa._errors import InputError, choose, number, whole

Values = Mapping[str, Any]  # options by name

UNLIMITED = 2**31 - 2  # the largest count, which stands for no limit
_LARGEST_FLOAT = 3.4e38
# The options that take a user's function, in the order of an iteration.
COVER_OPERATORS = ("repair", "prune", "improve")
OPERATORS = ("move", "transfer", "rule", *COVER_OPERATORS)
COVERING_OPTIONS = (*COVER_OPERATORS, "kernel")  # no other kind of problem has these
SELECTORS = ("q", "sarsa", "bandit", "random")  # among 40 pairs, or with the suffix 80 among 80

# A user's own option can't have one of these names: the arguments of `solve` and `sweep`, and the
# columns of a study's tables.
_RESERVED = """
    problem runs seed preset time_limit target include exclude initial progress devices workers
    move transfer rule instances out format unicost piece_runs shard scheduler
    sets header set_column element_column cost_column cost_row sheet costs skip split literal strict
    instance method cost best_known lower_bound rows columns iterations_done evaluations_done
    last_improvement seconds code revision settings fingerprint format_version jaxbaoa_version
    jax_version reference against rpd
"""
RESERVED = frozenset(_RESERVED.split())


class Option(NamedTuple):
    kind: type
    help: str
    least: Any = None
    most: Any = UNLIMITED
    shapes: bool = False  # whether it is a number that sets the size of arrays
    for_operators: bool = False  # whether it is a number that only some moves or rules read

    @property
    def traced(self) -> bool:
        """Whether it is an input of the compiled program, so that a new value compiles nothing."""
        return self.kind in (int, float) and not self.shapes


OPTIONS = {
    "move": Option(str, "How positions move: aoa, sca, psa, gwo, go, pso, woa, de or random."),
    "transfer": Option(
        str, "Position to chance: S1 to S4, likewise V, X and Z. TS1 to TZ4 vary in time."
    ),
    "rule": Option(str, "From a chance to a bit: STD, COM, PS, ELIT or ELITR."),
    "selector": Option(
        str, "Picks each iteration's transfer and rule: q, sarsa, bandit, random or none."
    ),
    "repair": Option(str, "How columns are added: greedy or cheapest."),
    "prune": Option(str, "How to drop redundant columns: index, cost or none."),
    "improve": Option(str, "A local search after pruning: none, or in Python a function."),
    "feedback": Option(bool, "Write repaired covers back as positions."),
    "population": Option(int, "Individuals in a run.", 1, shapes=True),
    "iterations": Option(int, "The most iterations of a run.", 0),
    "evaluations": Option(int, "The most covers that a run evaluates; it sets the iterations.", 1),
    "lower": Option(float, "Lower bound of positions.", -1e18, 1e18),
    "upper": Option(float, "Upper bound of positions.", -1e18, 1e18),
    "moa_min": Option(float, "The chance to exploit, at the start.", 0, 1, for_operators=True),
    "moa_max": Option(float, "The chance to exploit, at the end.", 0, 1, for_operators=True),
    "alpha": Option(float, "How early the steps shrink.", 1e-18, 1e18, for_operators=True),
    "epsilon": Option(float, "Guards the division by MOP.", 1e-18, 1e18, for_operators=True),
    "mu": Option(float, "A constant in place of the random mu.", 0, 1, for_operators=True),
    "threshold": Option(float, "Rule PS's threshold.", 0, 1, for_operators=True),
    "elites": Option(int, "Individuals that rule ELITR copies from.", 1, for_operators=True),
    "gifts": Option(bool, "Give individuals columns that the leader lacks."),
    "pricing": Option(bool, "Choose those columns by their reduced costs."),
    "control": Option(bool, "Adapt how much is dropped and given."),
    "plateaus": Option(bool, "Let a cover that costs as much take the lead."),
    "restarts": Option(bool, "Move on from a leader that has stalled."),
    "core": Option(int, "Columns searched for each row, or 0 for all.", 0),
    "lanes": Option(int, "Stretches of local search in a round.", 0, shapes=True),
    "generations": Option(int, "BAOA iterations in a round.", 0),
    "patience": Option(int, "Rounds without improvement until a run stops.", 1),
    "distinct": Option(int, "Different cheap covers to list.", 1, 10_000),
    "kernel": Option(str, "auto, sliced (for a CPU), fused (for CUDA) or packed (portable)."),
}
# The names that each option of text takes, or where to find them once they are needed.
CHOICES = {
    "move": "operators.moves:MOVES",
    "transfer": "operators.transfers:BY_NAME",
    "rule": "operators.rules:RULES",
    "selector": ("none", *SELECTORS, *(f"{name}80" for name in SELECTORS)),
    "repair": ("greedy", "cheapest"),
    "prune": ("index", "cost", "none"),
    "improve": ("none",),
    "kernel": "covering.backends:BACKENDS",
}


def check(name: str, value: Any) -> Any:
    """Return an option's value in its standard form, or raise `InputError`."""
    option = OPTIONS[name]
    if name in COVER_OPERATORS and callable(value):
        return value
    if name in OPERATORS and callable(value):  # a built-in operator is the same as its name
        return next((key for key, known in choices(name).items() if known is value), value)
    if option.kind is str:
        return choose(name, value, choices(name))
    if option.kind is not bool:
        return (whole if option.kind is int else number)(name, value, option.least, option.most)
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def choices(name: str) -> Any:
    """Return the names that an option takes, with what each stands for. This may import JAX."""
    names = CHOICES[name]
    return pkgutil.resolve_name(f"jaxbaoa.{names}") if isinstance(names, str) else names


def binarization(settings: Values) -> str:
    """Return how described settings turn positions into bits, such as `V3-ELIT`.

    Empty if they don't.
    """
    if "selector" in settings:
        return f"selector={settings['selector']}"
    return "-".join(settings[name] for name in ("transfer", "rule") if name in settings)


def engine_reads(name: str, had: Container[str]) -> bool:
    """Return whether it is among a preset's options, `had`, and not only for operators."""
    return name in had and not OPTIONS[name].for_operators


def check_own(name: str, value: Any, default: Any) -> bool | int | float | str:
    """Return the value of a user's own option as a plain Python value, or raise `InputError`."""
    if name in RESERVED or not (isinstance(name, str) and name.isidentifier()) or name[0] == "_":
        raise InputError(f"an option of your own can't be named {name!r}; rename it")
    plain = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(plain, bool | str):
        return plain
    if isinstance(plain, Integral) and not isinstance(default, float):
        return whole(name, plain, -UNLIMITED)
    if isinstance(plain, Real):
        return number(name, plain, -_LARGEST_FLOAT, _LARGEST_FLOAT)
    raise InputError(
        f"{name} must be a number, a boolean or a text, not {value!r}; "
        "bind any other value to your function with functools.partial"
    )


class Evaluations(NamedTuple):
    """How many covers a run evaluates: for its first population, and in each iteration."""

    first: int = 0
    each: int = 0
    uncounted: str | None = None  # why there may be more than these

    def __add__(self, other: Any) -> "Evaluations":
        uncounted = self.uncounted or other.uncounted
        return Evaluations(self.first + other.first, self.each + other.each, uncounted)

    def after(self, iterations: Any) -> Any:
        return self.first + self.each * iterations

    def iterations_within(self, budget: Any) -> Any:
        """Return the iterations that a budget pays for, which may be an array or traced."""
        if self.uncounted:
            raise InputError(
                f"a budget in evaluations can't be kept, since {self.uncounted}; "
                "or else limit the run by iterations or time_limit"
            )
        return (budget - self.first) // self.each

    def check(self, budget: int) -> None:
        if budget < self.first:
            raise InputError(f"evaluations must be at least {self.first}, for the first population")

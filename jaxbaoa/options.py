"""Every option that a preset may have: its type, its range, and what it means.

A preset lists the options that it takes, with its own defaults. The signatures of `solve` and
`configure`, their help, and the command line's flags are all made from this one table.
"""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypedDict

from jaxbaoa._errors import InputError, choose, number, whole

if TYPE_CHECKING:
    from jaxbaoa.ops.swarm import Move, Propose, Rule, Transfer

Values = Mapping[str, Any]  # options by name

UNLIMITED = 2**31 - 2  # the largest count, which stands for no limit
OPERATORS = ("move", "transfer", "rule")  # the options that take a user's function


class Option(NamedTuple):
    kind: type
    help: str
    least: Any = None
    most: Any = UNLIMITED
    shapes: bool = False  # whether it is a number that sets the size of arrays

    @property
    def traced(self) -> bool:
        """Whether it is an input of the compiled program, so that a new value compiles nothing."""
        return self.kind in (int, float) and not self.shapes


class Options(TypedDict, total=False):
    """The keyword arguments of `solve` and `configure`. None means the preset's own value."""

    move: Annotated[
        "str | Move | Propose | None",
        Option(str, "How positions move: aoa, sca, psa, gwo, go, pso or random."),
    ]
    transfer: Annotated[
        "str | Transfer | None", Option(str, "From a position to a chance: S1 to S4, or V1 to V4.")
    ]
    rule: Annotated[
        "str | Rule | None", Option(str, "From a chance to a bit: STD, COM, PS, ELIT or ELITR.")
    ]
    repair: Annotated[str | None, Option(str, "How columns are added: greedy or cheapest.")]
    prune: Annotated[str | None, Option(str, "How to drop redundant columns: index, cost or none.")]
    feedback: Annotated[bool | None, Option(bool, "Write repaired covers back as positions.")]
    population: Annotated[int | None, Option(int, "Individuals in a run.", 1, shapes=True)]
    iterations: Annotated[int | None, Option(int, "The most iterations of a run.", 0)]
    evaluations: Annotated[
        int | None, Option(int, "The most covers that a run evaluates; it sets the iterations.", 1)
    ]
    lower: Annotated[float | None, Option(float, "Lower bound of positions.", -1e18, 1e18)]
    upper: Annotated[float | None, Option(float, "Upper bound of positions.", -1e18, 1e18)]
    moa_min: Annotated[float | None, Option(float, "The chance to exploit, at the start.", 0, 1)]
    moa_max: Annotated[float | None, Option(float, "The chance to exploit, at the end.", 0, 1)]
    alpha: Annotated[float | None, Option(float, "How early the steps shrink.", 1e-18, 1e18)]
    epsilon: Annotated[float | None, Option(float, "Guards the division by MOP.", 1e-18, 1e18)]
    mu: Annotated[float | None, Option(float, "A constant in place of the random mu.", 0, 1)]
    threshold: Annotated[float | None, Option(float, "Rule PS's threshold.", 0, 1)]
    elites: Annotated[int | None, Option(int, "Individuals that rule ELITR copies from.", 1)]
    core: Annotated[int | None, Option(int, "Columns searched for each row, or 0 for all.", 0)]
    lanes: Annotated[
        int | None, Option(int, "Stretches of local search in a round.", 0, shapes=True)
    ]
    generations: Annotated[int | None, Option(int, "BAOA iterations in a round.", 0)]
    patience: Annotated[int | None, Option(int, "Rounds without improvement until a run stops.", 1)]
    distinct: Annotated[int | None, Option(int, "Different cheap covers to list.", 1, 10_000)]
    kernel: Annotated[str | None, Option(str, "auto, sliced (as on a CPU) or packed (a GPU's).")]


OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0] for name, hint in Options.__annotations__.items()
}


def check(name: str, value: Any) -> Any:
    """Return an option's value in its standard form, or raise `InputError`."""
    option = OPTIONS[name]
    if name in OPERATORS and callable(value):  # a built-in operator is the same as its name
        return next((key for key, known in choices()[name].items() if known is value), value)
    if option.kind is str:
        return choose(name, value, choices()[name])
    if option.kind is not bool:
        return (whole if option.kind is int else number)(name, value, option.least, option.most)
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


@functools.cache
def choices() -> dict[str, Any]:
    """For each option that takes a name, the names that it takes. This imports JAX."""
    from jaxbaoa.kernels import covers, xla
    from jaxbaoa.ops import moves, rules, transfers

    return {
        "move": moves.MOVES,
        "transfer": transfers.TRANSFERS,
        "rule": rules.RULES,
        "repair": covers.REPAIRS,
        "prune": covers.PRUNES,
        "kernel": xla.KERNELS,
    }


def name_of(operator: Any) -> str:
    """The name of a built-in operator, or of a user's function."""
    if isinstance(operator, str):
        return operator
    function = getattr(operator, "propose", operator)
    function = getattr(function, "func", function)  # functools.partial
    return str(getattr(function, "__name__", type(function).__name__))

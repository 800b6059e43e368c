"""What an algorithm must provide, and the config that holds it together with its options."""

import dataclasses
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa._errors import InputError, whole
from jaxbaoa._signatures import options_of
from jaxbaoa.operators.method import Method
from jaxbaoa.operators.params import Params, Static
from jaxbaoa.operators.rules import RULES
from jaxbaoa.operators.traits import Move, Rule
from jaxbaoa.options import OPERATORS, OPTIONS, Evaluations, Values, check, choices, engine_reads

T = TypeVar("T")


class Iteration(NamedTuple):
    """Which iteration a step makes. Number 0 makes the first population.

    In the pure layer `is_first` is a Python bool, so only one branch is traced. Under `solve` it
    is traced: one program then serves both cases, which halves the time to compile.
    """

    number: Int[Array, ""]
    is_first: bool | Bool[Array, ""]

    def first_or_later(self, first: Callable[[], T], later: Callable[[], T]) -> T:
        """Return `first()` in iteration 0, and `later()` in any other."""
        if isinstance(self.is_first, bool):
            return first() if self.is_first else later()
        return lax.cond(self.is_first, first, later)


@dataclass(frozen=True, eq=False, repr=False)
class Algorithm:
    """What the engine runs: pure functions on a state. It needs `name`, `init` and `step`.

    The last two arguments of each function are the problem and the config.
    """

    name: str
    # Makes an `AlgorithmState` of the right shapes, with no population yet.
    init: Callable[[PRNGKeyArray, Any, "Config"], Any]
    # Makes the next state.
    step: Callable[[PRNGKeyArray, Any, Iteration, Any, "Config"], Any]
    # Given a state and its iteration's number, whether the run should stop early.
    finished: Callable[[Any, Int[Array, ""], Any, "Config"], Any] = lambda *_: False

    # The number of solutions that one step evaluates.
    evaluations: Callable[[Values], int] = lambda options: options["population"]
    # The rows' duals in a state, from which the host computes a lower bound.
    duals: Callable[[Any], Float[Array, " m"]] | None = None
    # Further entries for the plan, made from options that are otherwise traced.
    static: Callable[[Values], Values] = lambda options: {}
    # Whether its steps are so small that XLA would lose by spreading them over threads.
    one_thread: Callable[["Plan"], bool] = lambda plan: True
    # The rows and columns that its operators are given, on a problem of this shape.
    shape_for_operators: Callable[[tuple[int, int], "Plan"], tuple[int, int]] = lambda x, plan: x
    suits_gpu: bool = True  # if not, it runs on the CPU unless the user names devices
    slow_to_compile: bool = False  # then problems are padded more, so that more share a program
    source: Method | None = None  # the user's method that it runs

    def __repr__(self) -> str:
        return f"<Algorithm {self.name}>"


class TraceSummary(NamedTuple):
    """What tracing a user's own code has shown. The defaults hold where there is none."""

    static: tuple[str, ...] = ()  # own options that can't be traced, and so are compiled in
    evaluations: Evaluations = Evaluations()  # those that it makes besides the engine's


@jax.tree_util.register_static
@dataclass(frozen=True)
class Plan:
    """An algorithm and its static options, each an attribute. Equal plans share compiled programs.

    `move` is a `Move` and `rule` a `Rule`. `transfer` is None for a built-in one, since all
    share one program, and `Params.transfer` says which is meant.
    """

    algorithm: Algorithm
    options: tuple[tuple[str, Any], ...]
    own_roles: tuple[str, ...]  # which of `OPERATORS` are the user's own
    own_evaluations: Evaluations
    length: int = 0  # the iterations that the records of `run` have room for
    # The pure layer learns a problem's kind only when it traces. So here is the config for each
    # other kind, or why there is none.
    by_kind: tuple[tuple[str, "Alternative | str"], ...] = field(default=(), repr=False)

    # The options that most algorithms have. They are no fields, but entries of `options`.
    population: ClassVar[int]
    move: ClassVar[Move]
    transfer: ClassVar[Any]
    rule: ClassVar[Rule]
    feedback: ClassVar[bool]
    repair: ClassVar[Any]
    prune: ClassVar[Any]
    improve: ClassVar[Any]
    kernel: ClassVar[Any]  # a backend

    def __getattr__(self, name: str) -> Any:
        try:
            return dict(self.__dict__["options"])[name]
        except KeyError:
            raise AttributeError(name) from None

    @property
    def own_code(self) -> dict[str, Any]:
        """The user's own method and operators, by their roles."""
        method = {"method": self.algorithm.source} if self.algorithm.source else {}
        return method | {role: getattr(self, role) for role in self.own_roles}

    @property
    def draws_by_column(self) -> bool:
        """Whether each column's new bits are known to depend on that column alone.

        Columns can then be drawn a few at a time, and those that the rule would zero be skipped.
        """
        return self.binarizes_by_column and self.move.columnwise and not self.move.init

    @property
    def binarizes_by_column(self) -> bool:
        """Whether the same holds once the move has been made, and only its bits are kept."""
        by_rule = self.rule.columnwise or self.rule.function in RULES.values()
        return self.feedback and self.transfer is None and by_rule

    def evaluations(self, options: Values) -> Evaluations:
        """Count the evaluations of the engine and of the user's code together."""
        engine = self.algorithm.evaluations(options)
        generations, own = engine // self.population, self.own_evaluations
        return own._replace(
            first=engine + generations * own.first, each=engine + generations * own.each
        )


class Alternative(NamedTuple):
    """A config for another kind of problem: its plan, and the traced options that differ."""

    plan: Plan
    numbers: tuple[tuple[str, Any], ...]


class Config(NamedTuple):
    """The last argument of `init`, `step` and `run`: a pytree that `jit` and `vmap` accept.

    Attributes:
        plan: The part that is compiled in, so that a change compiles anew. It is not public.
        params: The options as operators see them. Its numbers are traced.
    """

    plan: Plan
    params: Params

    @classmethod
    def of(
        cls,
        algorithm: Algorithm,
        options: Values,
        own: Values,
        summary: TraceSummary,
        length: int = 0,
    ) -> "Config":
        """Split checked options, and the user's `own`, into the static and the traced.

        A number that is None gives −1.
        """
        traced = {
            name: (np.int32 if OPTIONS[name].kind is int else np.float32)(-1 if x is None else x)
            for name, x in options.items()
            if OPTIONS[name].traced
        }
        static = {name: x for name, x in options.items() if name not in traced}
        for name, x in static.items():
            if isinstance(x, str) and isinstance(choices(name), Mapping):
                static[name] = choices(name)[x]
        for name, form in (("move", Move), ("rule", Rule)):
            if name in static and not isinstance(static[name], form):
                static[name] = form(static[name])
        if isinstance(transfer := options.get("transfer"), str):
            static["transfer"] = None
            traced["transfer"] = np.int32([*choices("transfer")].index(transfer))
        static |= algorithm.static(options)
        plain = {k: x for k, x in options.items() if k == "population" or OPTIONS[k].kind is bool}
        for name, x in sorted(own.items()):
            if isinstance(x, bool | str) or name in summary.static:
                plain[name] = x
            else:
                traced[name] = np.int32(x) if isinstance(x, int) else np.float32(x)
        traced = {name: x for name, x in traced.items() if name not in plain}
        roles = tuple(role for role in OPERATORS if callable(options.get(role)))
        plan = Plan(algorithm, tuple(static.items()), roles, summary.evaluations, length)
        return cls(plan, Params(Static(tuple(plain.items()), tuple(sorted(own))), **traced))

    def replace(self, **params: Any) -> "Config":
        """Return a copy with other options.

        Args:
            params: Numeric options, your own too, or a built-in `transfer` in place of another. The
                numbers may be traced. Those that are not are checked, as `configure` checks them.
        """
        plan, params = self.plan, {name: self._checked(name, x) for name, x in params.items()}
        if "evaluations" in params:
            evaluations = plan.evaluations(dict(plan.options))
            affordable = evaluations.iterations_within(params["evaluations"])
            if _is_known(affordable):
                evaluations.check(np.min(params["evaluations"]))
            most = params.get("iterations")
            minimum: Any = np.minimum if _is_known(affordable, most) else jnp.minimum
            params["iterations"] = affordable if most is None else minimum(affordable, most)
        own = {name: x for name, x in params.items() if name in self._own_options()}
        new = self.params._with_own(**own)._replace(**params)
        bounds = (new.lower, new.upper) if params.keys() - own.keys() & {"lower", "upper"} else ()
        if bounds and _is_known(*bounds) and np.any(bounds[0] >= bounds[1]):
            raise InputError(f"lower ({bounds[0]}) must be below upper ({bounds[1]})")
        if "iterations" in params and _is_known(new.iterations):  # `run` needs room for them all
            plan = dataclasses.replace(plan, length=max(plan.length, int(np.max(new.iterations))))
        by_kind = tuple((kind, _without(other, params)) for kind, other in plan.by_kind)
        return Config(dataclasses.replace(plan, by_kind=by_kind), new)

    def _with_others(self, others: Mapping[str, "Config | str"]) -> "Config":
        """Add the config for each other kind of problem, or the reason that it has none."""

        def alternative(other: Config) -> Alternative:
            own, its = self.params._asdict(), other.params._asdict()
            return Alternative(other.plan, tuple((k, x) for k, x in its.items() if x != own[k]))

        by_kind = ((k, x if isinstance(x, str) else alternative(x)) for k, x in others.items())
        return self._replace(plan=dataclasses.replace(self.plan, by_kind=tuple(by_kind)))

    def _for_kind(self, kind: str | None) -> "Config":
        if kind is None or (other := dict(self.plan.by_kind).get(kind)) is None:
            return self
        if isinstance(other, str):
            raise InputError(other)
        plan = dataclasses.replace(other.plan, length=self.plan.length)
        return Config(plan, self.params._replace(**dict(other.numbers)))

    def _with_static(self, **values: Any) -> "Config":
        options = dict(self.plan.options) | values
        return self._replace(plan=dataclasses.replace(self.plan, options=tuple(options.items())))

    def _own_options(self) -> set[str]:
        own = set(self.params._static.own)
        engines = self.params._asdict().keys() - own | dict(self.plan.options).keys()
        named = (name for code in self.plan.own_code.values() for name in options_of(code))
        return own | {name for name in named if not engine_reads(name, engines)}

    def _checked(self, name: str, value: Any) -> Any:
        """Check a new value, and return it as `params` holds it."""
        if name == "transfer":
            if getattr(self.plan, name, None) is not None or callable(value):
                raise InputError("a transfer function of your own is compiled in; use configure")
            names = [*choices(name)]
            if isinstance(value, str):
                return np.int32(names.index(check(name, value)))
            for index in np.ravel(value).tolist() if _is_known(value) else ():
                whole("the index of a transfer function", index, 0, len(names) - 1)
        elif name in dict(self.plan.options + self.params._static.values):
            raise InputError(f"{name} is compiled in, and can't be replaced; use configure")
        elif name in self._own_options():
            if _is_known(value) and np.asarray(value).dtype.kind not in "iuf":
                raise InputError(f"{name} can be replaced only by numbers; use configure")
            if name not in self.params._static.own and self.plan.own_evaluations.after(1):
                raise InputError(f"{name} may change the evaluations; set it in configure first")
        elif name == "mu" and value is None:
            return np.float32(-1)
        elif name in self.params._asdict() and _is_known(value):
            for number in np.ravel(value).tolist():
                is_whole = isinstance(number, float) and number.is_integer()
                if not (name == "mu" and isinstance(number, Real) and number < 0):
                    check(name, int(number) if is_whole else number)
        return value


def _without(other: Alternative | str, names: Container[str]) -> Alternative | str:
    """An option that the user sets holds for every kind of problem."""
    if isinstance(other, str):
        return other
    return other._replace(numbers=tuple(pair for pair in other.numbers if pair[0] not in names))


def _is_known(*values: Any) -> bool:
    return not any(isinstance(value, jax.core.Tracer) for value in values)

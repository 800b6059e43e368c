"""Traces each of a user's operators by itself."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa._signatures import HasFunctions, name_of
from jaxbaoa.covering import layout
from jaxbaoa.covering.instance import Instance
from jaxbaoa.covering.model import Problem
from jaxbaoa.covering.scale import Scale
from jaxbaoa.operators.memory import in_types_of
from jaxbaoa.operators.method import asked, first_state, measured, told
from jaxbaoa.operators.params import Params, with_options
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import chances
from jaxbaoa.problems.instance import BinaryInstance
from jaxbaoa.problems.model import BinaryProblem
from jaxbaoa.xla import with_standard_promotion

Shape = tuple[int, int]  # an instance's padded rows and columns


class Trace(NamedTuple):
    """An operator's start and one step of it, as a closed jaxpr.

    `inputs` names the jaxpr's inputs: `key`, `swarm.bits`, `instance.starts`, `params.alpha`, ...
    """

    role: str
    operator: Any
    shape: Shape
    params: Params
    program: Any
    inputs: list[str]
    outline: list[str]  # the role and traits, and each result's path, which names any metrics
    like: BinaryInstance | None  # an instance of the problem's kind, unless that is set covering

    def __str__(self) -> str:
        return f"{self.role} {name_of(self.operator)}"

    def again(self, steps: bool = True) -> "Trace":
        return trace_operator(self.role, self.operator, self.shape, self.params, steps, self.like)

    def at(self, shape: Shape) -> "Trace":
        return self if shape == self.shape else self._replace(shape=shape).again()


class _Given(NamedTuple):
    """What operators get besides the swarm, the instance and the options.

    Each is an input of its own, so that a program shows which of them an operator has read.
    """

    first_key: PRNGKeyArray  # for `init`
    key: PRNGKeyArray
    last_key: PRNGKeyArray  # for `tell`, `accept` or `steer`
    cells: Float[Array, "P n"]  # a transfer function's positions, or a rule's chances
    cheaper: Bool[Array, " P"]


def shape_of(problem: Problem | BinaryProblem, coarse: bool = False) -> Shape:
    """Return the shape of a problem's instance. `coarse` is as for `padded_sizes`."""
    return (
        layout.padded_sizes(problem, coarse)[:2] if isinstance(problem, Problem) else problem.shape
    )


@with_standard_promotion
def trace_operator(
    role: str,
    operator: Any,
    shape: Shape,
    params: Params,
    steps: bool = True,
    like: BinaryInstance | None = None,
) -> Trace:
    """Trace the operator's start, and if `steps` holds one step. Its own errors pass through."""

    def use(given: _Given, swarm: Swarm, instance: Instance, params: Params) -> Any:
        swarm = swarm._replace(instance=instance)
        memory = _start(role, operator, given.first_key, swarm, params)
        return _step(role, operator, given, swarm, params, opaque(memory)) if steps else memory

    for function in operator.functions if isinstance(operator, HasFunctions) else [operator]:
        getattr(function, "clear_cache", lambda: None)()  # under `jit` it would keep an old trace
    given, swarm, instance = _stand_ins(params.population, shape, like)
    program, results = jax.make_jaxpr(use, return_shape=True)(given, swarm, instance, params)
    paths = (jax.tree_util.keystr(path) for path, _ in jax.tree.leaves_with_path(results))
    inputs = [
        *given._fields,
        *(f"swarm.{name}" for name, x in swarm._asdict().items() if x is not None),
        *(
            f"instance{jax.tree_util.keystr(path)}"
            for path, _ in jax.tree.leaves_with_path(instance)
        ),
        *(f"params.{name}" for name in params._asdict()),
    ]
    traits = ["accepts ties"] if getattr(operator, "accepts_ties", False) else []
    return Trace(role, operator, shape, params, program, inputs, [role, *traits, *paths], like)


def opaque(memory: Any) -> Any:
    """Return a first memory as later steps see it: each leaf is a traced value of its own.

    Otherwise a count that starts at 0 would vanish from the program, with whatever multiplies it.
    """
    leaves, structure = jax.tree.flatten(in_types_of(memory, memory))
    return jax.tree.unflatten(structure, _jaxbaoa_memory(leaves) if leaves else [])


@jax.jit
def _jaxbaoa_memory(leaves: list[Array]) -> list[Array]:
    return [jnp.copy(leaf) for leaf in leaves]


def is_memory(equation: Any) -> bool:
    """Return whether an equation's results are the leaves that `opaque` has returned."""
    return bool(equation.params.get("name") == "_jaxbaoa_memory")


def _start(role: str, operator: Any, key: PRNGKeyArray, swarm: Swarm, params: Params) -> Any:
    if role == "method":
        return first_state(operator, key, _instance(swarm), params)
    return operator.settled_start(key, swarm, params) if role in ("move", "rule") else None


def _step(
    role: str, operator: Any, given: _Given, swarm: Swarm, params: Params, memory: Any
) -> Any:
    key, instance = given.key, _instance(swarm)
    if role == "method":
        bits, state = asked(operator, key, memory, instance, params)
        state = told(operator, given.last_key, state, swarm.bits, swarm.costs, instance, params)
        return bits, jax.tree.leaves(state), measured(operator, state, params)
    if role == "move":
        accept = operator.accept and with_options(operator.accept, params)
        accepted = accept and accept(given.last_key, swarm, given.cheaper)
        return operator.step(key, swarm, params, memory), accepted
    if role == "transfer":
        return chances(operator, given.cells, swarm, params)
    if role == "rule":
        drawn = operator.step(key, given.cells, swarm, params, memory)
        if not operator.steer:
            return drawn
        return drawn, operator.steering(given.last_key, swarm, params, memory)
    return with_options(operator, params)(key, instance, swarm.bits, params)


def _instance(swarm: Swarm) -> Instance:
    assert swarm.instance is not None
    return swarm.instance


@functools.lru_cache(maxsize=16)
def _stand_ins(
    size: int, shape: Shape, like: BinaryInstance | None
) -> tuple[_Given, Swarm, Instance]:
    """Return the shapes and types of a trace's inputs."""

    def blanks() -> tuple[_Given, Swarm, Instance]:
        key, swarm = jax.random.key(0), Swarm.blank(size, shape[1])
        return _Given(key, key, key, swarm.positions, swarm.bits[:, 0]), swarm, instance

    instance = small_instance(shape, 1, like)
    return jax.eval_shape(blanks)


def small_instance(shape: Shape, columns: int, like: BinaryInstance | None = None) -> Any:
    """Return a problem of a few rows and `columns` columns at unequal costs, padded to `shape`.

    With `like` it is of that kind, and has no padding.
    """
    if like is not None:
        return like if like.shape == shape else like.stand_in(shape)
    rng = np.random.default_rng(0)
    matrix = rng.random((8, columns)) < 0.4
    matrix[:, 0] = True
    problem = Problem(matrix, rng.integers(1, 100, columns))
    return layout.lay_out(problem, Scale.of(problem.costs), (*shape, 4096))

"""A population with its fitness, and the best solution so far. Every algorithm keeps one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa.engine.config import Config
from jaxbaoa.engine.problem import AbstractProblem, Evaluated, Fitness, Population
from jaxbaoa.operators.params import with_options
from jaxbaoa.operators.swarm import Swarm


class Generation(NamedTuple):
    solutions: Population
    fitness: Fitness
    mean_cost: Float[Array, ""]
    diversity: Float[Array, ""]
    best_solution: Array
    best_fitness: Fitness
    errors: Int[Array, ""]  # the flags of all that a user's code has got wrong so far

    @classmethod
    def blank(cls, size: int, problem: AbstractProblem) -> "Generation":
        """Make empty individuals. The best solution is the one that the problem starts from."""
        best, fitness, _ = problem.start()
        return cls(
            solutions=problem.layout.empty(size, problem.size),
            fitness=jnp.zeros((size, *fitness.shape), fitness.dtype),
            mean_cost=jnp.float32(0),
            diversity=jnp.float32(0),
            best_solution=best,
            best_fitness=fitness,
            errors=jnp.int32(0),
        )

    @property
    def size(self) -> int:
        """The number of individuals. A batch of runs adds axes in front of theirs."""
        return self.fitness.shape[self.errors.ndim]

    def flagged(self, errors: Int[Array, ""]) -> "Generation":
        return self._replace(errors=self.errors | errors)

    def keep_best(self, children: Evaluated, problem: AbstractProblem) -> "Generation":
        """Return the next generation. A child that is strictly better replaces the best so far."""
        errors = self.errors | children.errors
        survey = problem.survey(children, self.best_solution, self.best_fitness, errors)
        return Generation(
            solutions=children.solutions,
            fitness=children.fitness,
            mean_cost=survey.mean_cost,
            # A column that h individuals hold has a mean deviation of 2·h·(P − h)/P².
            diversity=survey.disagreements * (2 / self.size**2) / problem.real_size,
            best_solution=survey.best_solution,
            best_fitness=survey.best_fitness,
            errors=errors,
        )

    def accepted(
        self,
        key: PRNGKeyArray,
        parents: "Generation",
        swarm: Swarm,
        problem: AbstractProblem,
        config: Config,
    ) -> Bool[Array, " P"]:
        """Ask the move which of these children replace their parents, whom `swarm` shows."""
        move = config.plan.move
        assert move.accept
        if move.accepts_ties:
            cheaper = ~problem.less(parents.fitness, self.fitness)
        else:
            cheaper = problem.less(self.fitness, parents.fitness)
        return with_options(move.accept, config.params)(key, swarm, cheaper)

    def survivors(
        self, accepted: Bool[Array, " P"], parents: "Generation", problem: AbstractProblem
    ) -> "Generation":
        """Put each parent back whose child is not accepted. Nothing is evaluated again."""
        children, old = self.solutions.bits(self.size), parents.solutions.bits(self.size)
        solutions = problem.layout.of(jnp.where(accepted[:, None], children, old))
        accepted = jnp.broadcast_to(accepted, self.size)
        fitness = jax.vmap(jnp.where)(accepted, self.fitness, parents.fitness)
        return self.keep_best(Evaluated(solutions, fitness), problem)


class AlgorithmState:
    """The base of an algorithm's state, which is a pytree that has a `generation`."""

    generation: Generation

    @property
    def best_solution(self) -> Array:
        return self.generation.best_solution

    @property
    def best_fitness(self) -> Fitness:
        return self.generation.best_fitness

    @property
    def population(self) -> Bool[Array, "... P n"]:
        return self.generation.solutions.view(self.generation.size)

    @property
    def metrics(self) -> dict[str, Float[Array, ""]]:
        return {}

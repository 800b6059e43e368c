"""The engine on toy problems that have no matrix, and nothing else of set covering."""

import dataclasses
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxbaoa.algorithms.ask_tell import algorithm_of
from jaxbaoa.algorithms.baoa import BAOA
from jaxbaoa.engine import loop
from jaxbaoa.engine.config import Config, TraceSummary
from jaxbaoa.engine.problem import AbstractProblem, Evaluated, Initial
from jaxbaoa.operators import moves
from jaxbaoa.operators.method import Method
from jaxbaoa.presets import PRESETS

HIDDEN = np.random.default_rng(0).random(13) < 0.5
ITERATIONS, KEY = 30, 5


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Pattern(AbstractProblem):
    """Guess some hidden bits. The fitness is the number of wrong ones."""

    hidden: jax.Array

    @property
    def size(self):
        return len(self.hidden)

    def evaluate(self, key, bits, config):
        return Evaluated(bits, (bits.cells != self.hidden).sum(axis=1, dtype=jnp.float32))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class OpaquePattern(Pattern):
    """The same, but the fitness is no number: it says which bits are right."""

    def evaluate(self, key, bits, config):
        return Evaluated(bits, bits.cells == self.hidden)

    def value(self, fitness):
        return (~fitness).sum(axis=-1, dtype=jnp.float32)

    def less(self, a, b):
        return self.value(a) < self.value(b)

    def argmin(self, fitness):
        return self.value(fitness).argmin()

    def argsort(self, fitness):
        return self.value(fitness).argsort()

    def start(self):
        return super().start()._replace(fitness=jnp.zeros(self.size, bool))


def configured(algorithm=BAOA, **options):
    of_covering = "repair", "prune", "improve", "kernel"
    defaults = {k: x for k, x in PRESETS["paper"].defaults.items() if k not in of_covering}
    options = defaults | {"population": 16, "iterations": ITERATIONS} | options
    return Config.of(algorithm, options, {}, TraceSummary(), ITERATIONS)


def run(problem, config):
    return jax.jit(loop.run)(jax.random.key(KEY), problem, config)


def wrong(bits):
    return (np.asarray(bits) != HIDDEN).sum(axis=-1)


@pytest.mark.parametrize("options", [{"rule": "STD"}, {"move": "de", "feedback": False}])
def test_baoa_improves_on_a_problem_that_has_only_a_size_and_evaluate(options):
    problem, config = Pattern(HIDDEN), configured(**options)
    end, history = run(problem, config)
    assert history.best_cost[-1] == wrong(end.best_cover) < history.best_cost[0]
    assert (np.diff(history.best_cost) <= 0).all()
    population = np.asarray(end.population)
    assert history.mean_cost[-1] == wrong(population).mean()
    assert history.diversity[-1] == pytest.approx(abs(population - population.mean(axis=0)).mean())
    np.testing.assert_array_equal(run(OpaquePattern(HIDDEN), config)[1], history)


def test_drawing_only_some_columns_changes_nothing():
    at_once = dataclasses.replace(moves.aoa, columnwise=False)
    configs = configured(rule="ELITR"), configured(rule="ELITR", move=at_once)
    assert [config.plan.draws_by_column for config in configs] == [True, False]
    np.testing.assert_array_equal(*(run(Pattern(HIDDEN), config)[1] for config in configs))


def test_a_move_that_keeps_parents_evaluates_only_the_children():
    sizes = []

    @jax.tree_util.register_dataclass
    @dataclasses.dataclass(frozen=True)
    class Counted(Pattern):
        def evaluate(self, key, bits, config):
            sizes.append(len(bits.cells))
            return super().evaluate(key, bits, config)

    jax.eval_shape(loop.init, jax.random.key(KEY), Counted(HIDDEN), configured(move="de"))
    assert sizes == [16]


def test_a_method_is_told_an_initial_solution_of_all_zeros():
    @jax.tree_util.register_dataclass
    @dataclasses.dataclass(frozen=True)
    class FromZeros(Pattern):
        def start(self):
            zeros = jnp.zeros(self.size, bool)
            return Initial(zeros, self.hidden.sum(dtype=jnp.float32), jnp.bool_(True))

    all_ones = Method(
        "ones",
        init=lambda key, problem, params: jnp.zeros(params.population),
        ask=lambda key, state, problem, params: (jnp.ones((16, problem.size), bool), state),
        tell=lambda key, state, bits, costs, problem, params: costs,
    )
    state = loop.init(jax.random.key(KEY), FromZeros(HIDDEN), configured(algorithm_of(all_ones)))
    assert state.algorithm_state.own.tolist() == [wrong(False)] + [wrong(True)] * 15


def test_a_run_loads_nothing_of_covering():
    script = f"""
import runpy, sys
toy = runpy.run_path({__file__!r})
toy["run"](toy["Pattern"](toy["HIDDEN"]), toy["configured"]())
print(*sys.modules)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    loaded = output.decode().split()
    assert "jaxbaoa.algorithms.baoa" in loaded
    assert [name for name in loaded if name.startswith("jaxbaoa.covering")] == []

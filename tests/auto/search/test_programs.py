"""What the small programs compute, and which of them are compiled."""

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.auto.search import programs
from jaxbaoa.covering.exact import greedy
from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.generators import steiner
from jaxbaoa.covering.scale import Scale
from jaxbaoa.covering.search.row_weighting import TabuSettings
from jaxbaoa.runtime.compiler import FunctionSignature
from tests.covering.search.test_cores import PlainSearch
from tests.helpers import random_problem

PROBLEM = random_problem(0, 63, 400, density=0.1)
CORE = np.arange(1, 400, 2)
MATRIX, COSTS = PROBLEM.matrix[:, CORE], PROBLEM.costs[CORE]


def programs_for(problem=PROBLEM):
    return programs.Programs(
        Presolved.of(problem), Scale.of(problem.costs), 400, jax.devices("cpu")[0]
    )


def test_the_search_of_a_core_makes_the_plain_moves():
    cover = greedy.prune(Presolved.of(jb.Problem(MATRIX, 100 - COSTS)), np.ones(200, bool))
    own, weights = programs_for(), np.random.default_rng(0).integers(1, 4, 63)
    settings = TabuSettings(7, 10**6, 4, 99, 0, 1)
    plain = PlainSearch(MATRIX.toarray().astype(int), COSTS, cover, weights, settings)
    typed = TabuSettings(np.uint32(7), *np.int32(settings[1:]))
    search, _ = own.search(own.core(CORE), own.new_search(cover, weights, plain.stamps, typed), 2e5)
    for k in range(search.steps):
        plain.step(k)
    assert COSTS @ plain.best < COSTS @ cover
    np.testing.assert_array_equal(search.best[:200], plain.best)
    np.testing.assert_array_equal(search.weights[:63], plain.weights)


@pytest.mark.parametrize(
    ("problem", "options", "expected"),
    [
        (jb.load("demo"), {}, {"search", "dive"}),
        (steiner(3), {}, {"search"}),
        (jb.load("demo"), {"lanes": 0}, {"dive"}),
    ],
)
def test_only_the_programs_that_are_used_are_asked_for(
    problem, options, expected, no_proofs, no_opening, monkeypatch
):
    asked, prepare = set(), programs.Programs.prepare
    monkeypatch.setattr(
        programs.Programs, "prepare", lambda self, f: asked.add(f.__name__) or prepare(self, f)
    )
    jb.solve(problem, preset="auto", iterations=1, **options)
    assert asked == expected


def test_problems_of_many_sizes_share_the_first_program():
    problems = PROBLEM, steiner(5), random_problem(1, 3, 9)
    blanks = (programs_for(problem)._blanks(programs.search) for problem in problems)
    assert len({FunctionSignature.of(programs.search, *arguments) for arguments in blanks}) == 1


def test_each_is_kept_by_itself_and_a_bad_one_is_compiled_again(empty_cache, forget_programs):
    def searched():
        own, settings = programs_for(), TabuSettings(np.uint32(7), *np.int32([99, 4, 99, 0, 1]))
        start = own.new_search(COSTS > 0, np.ones(63), -np.arange(200), settings)
        return own.search(own.core(CORE), start, 1e5)[0].best

    expected = searched()
    assert [file.name.split("-")[0] for file in empty_cache.iterdir()] == ["search"]
    forget_programs()
    loaded = programs_for().prepare(programs.search).result()
    loaded._executable = None  # so calling it fails
    np.testing.assert_array_equal(searched(), expected)

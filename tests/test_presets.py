"""What every preset promises, and a user's method too. A new preset is tested as soon as it is
in `PRESETS`.
"""

import dataclasses
import inspect
import re

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering.exact import presolve
from jaxbaoa.options import OPTIONS
from jaxbaoa.presets import PRESETS, preset_of
from jaxbaoa.runtime import compiler, driver
from tests.helpers import CLIMB, assert_sound, random_problem, slow, small

PROBLEM = random_problem(0, 60, 200, "tied")
EVERY = [*PRESETS, CLIMB]
presets = pytest.mark.parametrize("preset", EVERY, ids=str)
# `auto` compiles several programs for a search, so the quick suite has it search in one test here.
presets_with_auto_slow = pytest.mark.parametrize(
    "preset", [slow(preset) if preset == "auto" else preset for preset in EVERY], ids=str
)


def problem_for(preset, seed, costs):
    """A preset that computes bounds gets one whose first bound is too weak to prove anything."""
    if preset == "auto":
        return random_problem(seed, 300, 120, costs, 0.05)
    if "core" in preset_of(preset).defaults:
        return random_problem(seed, 120, 60, costs, 0.12)
    return random_problem(seed, 60 + seed, 200 + 10 * seed, costs)


@pytest.fixture
def searching(no_proofs, no_opening, monkeypatch):
    """`auto` would prove these small problems before its search starts. Now it must search."""
    monkeypatch.setattr(presolve, "_rules_for", lambda *_: [])


@pytest.mark.parametrize("costs", ["tied", "fractional", "zeros", "huge"])
@presets_with_auto_slow
def test_covers_are_verified(preset, costs, searching):
    problem = problem_for(preset, 1, costs)
    result = jb.solve(problem, runs=2, **small(preset))
    assert_sound(problem, result)
    assert result.evaluations > 0


@presets_with_auto_slow
def test_a_seed_fixes_its_run(preset, monkeypatch, searching):
    problem = problem_for(preset, 0, "tied")
    alone = jb.solve(problem, seed=2, workers=1, **small(preset))
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 0)
    batch = jb.solve(problem, runs=3, **small(preset))
    assert alone.iterations[0] > 0
    np.testing.assert_array_equal(batch.covers[2], alone.covers[0])
    np.testing.assert_array_equal(batch.mean_history[2], alone.mean_history[0])


@presets_with_auto_slow
def test_new_numbers_seeds_and_instances_do_not_recompile(preset, monkeypatch, searching):
    jb.solve(problem_for(preset, 0, "tied"), **small(preset))
    obtain, obtained = compiler._obtain, []
    monkeypatch.setattr(compiler, "_obtain", lambda *given: obtained.append(1) or obtain(*given))
    numbers = {
        name: 0.4 if value is None else value + 1 if OPTIONS[name].kind is int else value * 0.9
        for name, value in (preset_of(preset).defaults | small(preset)).items()
        if name in OPTIONS and OPTIONS[name].traced and name != "evaluations"
    }
    numbers |= {"keep": 0.5} if preset is CLIMB else {}
    other = problem_for(preset, 1, "fractional")
    result = jb.solve(other, seed=9, target=1, time_limit=99, **small(preset) | numbers)
    assert_sound(other, result)
    assert (result.iterations[0] > 0, obtained) == (True, [])


@presets
def test_fixings_and_the_initial_cover_are_kept(preset, request):
    good = jb.solve(PROBLEM, preset="auto").best_names
    request.getfixturevalue("searching")
    include, exclude = [j for j in range(9) if j not in good][:2], good[:3]
    result = jb.solve(PROBLEM, runs=2, include=include, exclude=exclude, **small(preset))
    assert_sound(PROBLEM, result)
    assert result.evaluations > 0
    assert result.covers[:, include].all()
    assert not result.covers[:, exclude].any()
    started = jb.solve(PROBLEM, initial=good, **small(preset))
    assert_sound(PROBLEM, started)
    assert (started.history == PROBLEM.cost(good)).all()


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["ga", CLIMB], ids=str)
def test_the_pure_layer_makes_the_same_run(preset):
    run = jax.jit(jb.run)
    _, records = run(jax.random.key(0), jb.prepare(PROBLEM), jb.configure(**small(preset)))
    np.testing.assert_array_equal(records.best_cost, jb.solve(PROBLEM, **small(preset)).history[0])


@pytest.mark.slow
@presets
def test_traces_in_64_bit_mode(preset):
    instance, config = jb.prepare(PROBLEM), jb.configure(preset, kernel="sliced")
    with jax.enable_x64(), jax.numpy_rank_promotion("raise"):
        state, _ = jax.eval_shape(jb.run, jax.random.key(0), instance, config)
    assert state.best_cost.dtype == "float32"


@pytest.mark.slow
@pytest.mark.parametrize("preset", EVERY)
def test_lowers_for_cuda(preset):
    if preset_of(preset).presolves:
        plan, hybrid = jb.configure(preset).plan, jb.configure("hybrid").plan
        assert dataclasses.replace(plan, by_kind=hybrid.by_kind) == hybrid  # those name the preset
        return
    instance, config = jb.prepare(PROBLEM), jb.configure(preset)
    runs = jax.jit(jax.vmap(lambda key: jb.run(key, instance, config)[1].best_cost))
    keys = jax.random.split(jax.random.key(0))
    module = jax.export.export(runs, platforms=["cuda"])(keys).mlir_module()
    # No callback, no CPU kernel, and no matrix product that could round a cost.
    assert not re.search(r"callback|stablehlo\.(dot|send|recv|infeed|outfeed)|xla_cpu", module)


@presets
def test_an_option_that_it_lacks_names_those_it_has(preset):
    own = preset_of(preset).defaults
    has = f"{preset_of(preset).name} has {', '.join(own)}(; your own code has keep, flips)?$"
    for name in ["colour", *OPTIONS.keys() - own.keys()]:
        with pytest.raises(jb.InputError, match=f"{name}.*{has}"):
            jb.solve(PROBLEM, preset=preset, **{name: 1})


@presets
def test_its_options_are_shown(preset, cli):
    described = cli("solve", "--help")[1]
    for name in preset_of(preset).defaults:
        assert name in inspect.signature(jb.solve).parameters
        assert f"\n    {name} " in jb.solve.__doc__
        assert f"--{name.replace('_', '-')} " in described

"""Each of these fails if JAX changes something undocumented that we rely on.

XLA's call for PTX needs its compiler for GPUs, so `python -m benchmarks.gpu --check` tests that.
"""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa import _jax_internals, xla
from jaxbaoa.runtime import host
from tests.helpers import SMALL, python, random_problem


@pytest.fixture
def unbiased(monkeypatch, empty_cache):
    """Whatever is learnt about XLA is forgotten afterwards."""
    monkeypatch.setattr(_jax_internals._Usable, "attributes", True)
    monkeypatch.setattr(_jax_internals._Usable, "options", True)
    yield
    jax.clear_caches()


@pytest.mark.slow
def test_plain_jax_after_a_failed_compilation(request, monkeypatch, caplog):
    def picky(lowered, options=None):
        if options or "xla_cpu_small_call" in lowered.as_text():
            raise jax.errors.JaxRuntimeError("No such thing")
        return compile_it(lowered)

    problem, compile_it = random_problem(0), jax.stages.Lowered.compile
    expected = jb.solve(problem, **SMALL)
    request.getfixturevalue("unbiased")
    monkeypatch.setattr(jax.stages.Lowered, "compile", picky)
    np.testing.assert_array_equal(jb.solve(problem, **SMALL).covers, expected.covers)
    assert caplog.text.count("plain JAX is used") == 1


def test_a_later_jax_is_tried_before_the_first_attribute(unbiased, monkeypatch, caplog):
    monkeypatch.setattr(_jax_internals._Usable, "attributes", None)
    monkeypatch.setattr(_jax_internals, "_NEWEST_TRIED", (0, 0))
    monkeypatch.delattr("jax.experimental.xla_metadata.set_xla_metadata")
    jax.clear_caches()
    instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]))
    assert jb.repair(instance, np.zeros((1, 3))).tolist() == [[False, False, True]]
    assert caplog.text.count("plain JAX is used") == 1


def lowered(function, length=4096):
    return jax.jit(function).lower(jax.ShapeDtypeStruct((length,), jnp.float32))


def test_xla_compiles_our_loops_to_native_functions():
    assert _jax_internals.compiles_native_calls()
    counting = xla.native(lambda start: xla.loop(0, start[0], lambda _, x: x + 1, start))
    assert _jax_internals.has_native_function(lowered(counting).compile(), "call")


def test_doctor_notices_if_xla_ignores_the_attribute(cli, monkeypatch):
    monkeypatch.setattr("jaxbaoa.runtime.trial.faults", lambda *_: [])
    monkeypatch.setattr("jaxbaoa.cli.doctor._rate", lambda device: 1)
    status, out, _ = cli("doctor")
    assert (status, "loops      native" in out) == (0, True)

    def misspelled(results):
        return _jax_internals._annotate(results, xla_cpu_smol_call="true", inlineable="false")

    monkeypatch.setattr(_jax_internals, "as_native_call", misspelled)
    status, out, _ = cli("doctor")
    assert (status, "loops      NOT NATIVE" in out) == (1, True)


def test_xla_keeps_a_separate_call():
    def text(mark):
        return lowered(lambda x: 2 * mark(jax.jit(jnp.sin)(x))).compile().as_text()

    assert " call(" in text(_jax_internals.as_separate_call)
    assert " call(" not in text(lambda results: results)


def test_xla_heeds_our_options():
    def is_split(one_thread):
        options = _jax_internals.compiler_options("cpu", one_thread)
        assert options
        program = lowered(lambda x: jnp.exp(jnp.sin(x)), 2**22).compile(options)
        return '"outer_dimension_partitions":["' in program.as_text()

    assert not is_split(one_thread=True)
    if host.cores() > 1:
        assert is_split(one_thread=False)


def test_a_program_runs_after_it_is_serialized():
    executable, is_new = _jax_internals.compile_and_tell_if_new(lowered(lambda x: 3 * x, 2), {})
    parts, device = (
        pickle.loads(pickle.dumps(_jax_internals.serialized(executable))),
        jax.devices()[0],
    )
    loaded = _jax_internals.deserialized(parts, device)
    [argument] = _jax_internals.argument_types(loaded)
    assert (is_new, argument.shape, argument.dtype) == (True, (2,), np.float32)
    result = loaded(np.float32([1, 2]))
    assert (result.tolist(), result.sharding) == ([3, 6], _jax_internals.sharding_on(device))


def test_a_started_backend_and_a_hit_in_the_cache_of_jax_are_seen(tmp_path):
    program = """
import sys, jax
from jaxbaoa import _jax_internals
print(_jax_internals.has_started_a_backend())
jax.config.update("jax_compilation_cache_dir", sys.argv[1])
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
for _ in range(2):
    jax.clear_caches()
    print(_jax_internals.compile_and_tell_if_new(jax.jit(jax.lax.sin).lower(1.0), {})[1])
print(_jax_internals.has_started_a_backend())
"""
    assert python("-c", program, tmp_path).split() == ["False", "True", "False", "True"]


def test_running_out_of_memory_is_told_from_other_errors():
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError)) as raised:
        jnp.zeros((2**24, 2**24), jnp.uint8).block_until_ready()
    assert _jax_internals.is_out_of_memory(raised.value)
    assert not _jax_internals.is_out_of_memory(ValueError("INVALID_ARGUMENT"))


def test_the_function_of_a_callback_is_found():
    [equation] = jax.make_jaxpr(lambda x: jax.pure_callback(np.sin, x, x))(jnp.ones(2)).eqns
    assert np.sin in map(_jax_internals.callback_function, equation.params.values())

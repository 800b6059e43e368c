"""A JAX that refuses our attributes or options gives the same covers."""

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.kernels import attributes
from tests.helpers import SMALL, random_problem


@pytest.fixture
def unbiased(monkeypatch, empty_cache):
    """Whatever is learnt about XLA is forgotten afterwards."""
    monkeypatch.setattr(attributes._Usable, "attributes", True)
    monkeypatch.setattr(attributes._Usable, "options", True)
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
    monkeypatch.setattr(attributes._Usable, "attributes", None)
    monkeypatch.delattr("jax.experimental.xla_metadata.set_xla_metadata")
    jax.clear_caches()
    instance = jb.prepare(jb.Problem([[1, 0, 1], [0, 1, 1]], costs=[2, 2, 3]))
    assert jb.repair(instance, np.zeros((1, 3))).tolist() == [[False, False, True]]
    assert caplog.text.count("plain JAX is used") == 1

import pytest

from jaxbaoa.runtime import diagnosis
from jaxbaoa.runtime.diagnosis import Card


@pytest.mark.slow
def test_a_sound_machine_passes_and_a_wrong_kernel_fails(cli, monkeypatch):
    monkeypatch.setattr(diagnosis, "cards", lambda: [Card("Tesla V100", 550, 7.0)])
    status, out, _ = cli("doctor")
    assert status == 0
    for words in ("jaxlib 0.", "GB free", "cache", "Tesla V100 is not used", "self-test  passed"):
        assert words in out
    monkeypatch.setattr(diagnosis.covers, "prune", lambda instance, covers, *_: covers)
    status, out, _ = cli("doctor")
    assert (status, "FAILED: prune differs" in out) == (1, True)


@pytest.mark.parametrize(
    ("card", "environment", "installed", "advice"),
    [
        (Card("A100", 580, 8.0), {}, {}, '".[cuda]"'),
        (Card("V100", 580, 7.0), {}, {"jax-cuda13-plugin": "1"}, '".[cuda12]"'),
        (Card("A100", 535, 8.0), {}, {}, '".[cuda12]"'),
        (Card("A100", 470, 8.0), {}, {}, "driver 525"),
        (Card("K80", 470, 3.7), {}, {}, "capability is 3.7"),
        (Card("A100", 580, 8.0), {}, {"jax-cuda13-plugin": "1", "jaxlib": "2"}, "doesn't match"),
        (Card("A100", 580, 8.0), {"JAX_PLATFORMS": "cpu"}, {}, "JAX_PLATFORMS is cpu"),
        (Card("A100", 580, 8.0), {"CUDA_VISIBLE_DEVICES": ""}, {}, "hides it"),
    ],
)
def test_why_a_card_is_not_used(monkeypatch, card, environment, installed, advice):
    monkeypatch.setattr(diagnosis.os, "environ", environment)
    monkeypatch.setattr(diagnosis, "version", installed.get)
    assert advice in diagnosis.why_unused(card)

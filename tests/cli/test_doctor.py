import jax
import pytest

from jaxbaoa.covering.backends import sliced
from jaxbaoa.runtime import cards, trial
from jaxbaoa.runtime.cards import Card


@pytest.mark.slow
def test_a_sound_machine_passes_and_a_wrong_kernel_fails(cli, monkeypatch):
    monkeypatch.setattr(cards, "listed", lambda: [Card("Tesla V100", (550, 1), 7.0)])
    status, out, _ = cli("doctor")
    assert status == 0
    for words in ("jaxlib 0.", "GB free", "cache", "Tesla V100 is not used", "self-test  passed"):
        assert words in out
    monkeypatch.setattr(sliced, "pruned", lambda instance, given, *_: given)
    jax.clear_caches()
    status, out, _ = cli("doctor")
    jax.clear_caches()
    assert (status, "FAILED: cheapest repair, or prune by index, differs" in out) == (1, True)


@pytest.mark.parametrize(
    ("fault", "status", "verdict"),
    [(None, 0, "passed its trial"), ("failed its trial", 1, "NOT USED: it failed its trial")],
)
def test_it_holds_the_trial_anew_and_shows_the_verdict(
    fault, status, verdict, cli, fused, monkeypatch
):
    monkeypatch.setattr(trial, "fault", lambda backend, device, anew: fault if anew else "stale")
    monkeypatch.setattr(trial, "faults", lambda *_: [])
    monkeypatch.setattr("jaxbaoa.cli.doctor._rate", lambda device: 1)
    found, out, _ = cli("doctor")
    assert (found, f"fused      {verdict}\n" in out) == (status, True)


@pytest.mark.parametrize(
    ("card", "environment", "installed", "advice"),
    [
        (Card("A100", (580, 1), 8.0), {}, {}, '".[cuda]"'),
        (Card("V100", (580, 1), 7.0), {}, {"jax-cuda13-plugin": "1"}, '".[cuda12]"'),
        (Card("A100", (535, 1), 8.0), {}, {}, '".[cuda12]"'),
        (Card("A100", (470, 1), 8.0), {}, {}, "driver 525"),
        (Card("K80", (470, 1), 3.7), {}, {}, "capability is 3.7"),
        (
            Card("A100", (580, 1), 8.0),
            {},
            {"jax-cuda13-plugin": "1", "jaxlib": "2"},
            "doesn't match",
        ),
        (Card("A100", (580, 1), 8.0), {}, {"jax-cuda13-plugin": "1", "jaxlib": "1"}, "=cuda,cpu "),
        (Card("A100", (580, 1), 8.0), {"JAX_PLATFORMS": "cpu"}, {}, "JAX_PLATFORMS is cpu"),
        (Card("A100", (580, 1), 8.0), {"CUDA_VISIBLE_DEVICES": ""}, {}, "hides it"),
    ],
)
def test_why_a_card_is_not_used(monkeypatch, card, environment, installed, advice):
    monkeypatch.setattr(cards.os, "environ", environment)
    monkeypatch.setattr(cards, "version", installed.get)
    assert advice in cards.why_unused(card)

"""Knows whether this process was forked from one that had started JAX.

A fork copies none of JAX's threads, so in such a process JAX would wait for them for ever.
"""

import os

from jaxbaoa import _jax_internals

ADVICE = (
    "this process was forked after JAX had started, and JAX can't run in it; "
    'start processes with multiprocessing.get_context("spawn")'
)

broke_jax = False


def _after_fork() -> None:
    global broke_jax
    broke_jax = _jax_internals.has_started_a_backend()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

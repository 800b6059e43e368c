"""Knows whether this process was forked from one that had started JAX.

A fork copies none of JAX's threads, so in such a process JAX would wait for them for ever.
"""

import os
import sys

ADVICE = (
    "this process was forked after JAX had started, and JAX can't run in it; "
    'start processes with multiprocessing.get_context("spawn")'
)

broke_jax = False


def _after_fork() -> None:
    global broke_jax
    # JAX's own test for this takes a lock, which one of the lost threads may hold.
    broke_jax = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

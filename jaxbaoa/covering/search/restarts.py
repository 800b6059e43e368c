"""How each local search of a run begins: from which columns, with which weights and settings.

No one setting suits all problems, so the searches take turns. The hybrid chooses on the device and
`auto` on the host, so arrays are those of `xp`, which is `jax.numpy` or `numpy`.
"""

from typing import Any, NamedTuple

from jaxbaoa.covering.search.row_weighting import (
    CAPPED_CHARGE,
    FULL_CHARGE,
    NO_CHARGE,
    TabuSettings,
)

# A search begins with the given columns, with none, or where the last search ended.
_GIVEN, _NOTHING, _LAST = range(3)


class _Cycles(NamedTuple):
    """Each search takes the next value of every cycle. `TabuSettings` explains the first four."""

    tenure: tuple[int, ...]
    window: tuple[int, ...]
    few_uncovered: tuple[int, ...]
    charge: tuple[int, ...]
    weight: tuple[int, ...]  # every row's first weight...
    dual_weight: tuple[int, ...]  # ...to which this times its dual over the mean dual is added
    patience: tuple[int, ...]  # in quarters of the usual
    origin: tuple[int, ...]


_ON_A_CORE = _Cycles(
    tenure=(5, 4, 6, 8),
    window=(128,),
    few_uncovered=(64, 0, 0),
    charge=(FULL_CHARGE,),
    weight=(1, 4, 4),
    dual_weight=(0, 50, 0, 300, 0),
    patience=(4,),
    origin=(_GIVEN,),
)
# A problem that is its own core gets no variety from new cores. Most searches begin anew...
_FOR_A_SMALL_COVER = _Cycles(
    tenure=(1, 2, 1, 4, 1, 2, 4),
    window=(256, 1024, 256),
    few_uncovered=(0,),
    charge=(*[FULL_CHARGE] * 3, CAPPED_CHARGE, *[FULL_CHARGE] * 6, NO_CHARGE),
    weight=(16, 12, 8, 16, 20, 12, 64, 16),
    dual_weight=(0,),
    patience=(4, 1, 2, 1, 4, 1, 2, 1, 4, 1, 2, 8),
    origin=(_GIVEN, _NOTHING, _NOTHING, _NOTHING),
)
# ...unless its cover is so large that the weights take long to learn, and start from the duals.
LARGE_COVER = 1000  # columns
_FOR_A_LARGE_COVER = _Cycles(
    tenure=(1, 1, 1, 4, 4),
    window=(32, 32, 32, 64, 1024),
    few_uncovered=(0,),
    charge=(CAPPED_CHARGE, CAPPED_CHARGE, FULL_CHARGE, CAPPED_CHARGE, NO_CHARGE),
    weight=(8,),
    dual_weight=(80,),
    patience=(4,),
    origin=(_GIVEN, *[_LAST] * 7, _NOTHING, *[_LAST] * 7),
)

# A search has stalled after this many steps without improvement...
_STEPS_PER_ROW = 10
_STEPS_PER_CHOSEN = 100  # ...or this many, if that is more and the problem is its own core.
_MOST_STEPS = 500_000  # on such a problem, at first
_LONG_COLUMN = 15  # rows; with longer columns a step takes longer, so fewer are allowed
_GROWTH = 20  # searches, after each of which that patience grows by its first value


class Outline(NamedTuple):
    """What the settings of a search depend on."""

    rows: Any
    column_length: Any  # the mean
    relative_duals: Any  # each row's, over the mean
    is_whole: Any  # whether the problem is its own core


class Restart(NamedTuple):
    chosen: Any
    weights: Any
    settings: TabuSettings
    resumes: Any  # whether the last search goes on instead, if there is one, with these settings


def restart_settings(seed: Any, number: Any, cover: Any, on: Outline, xp: Any) -> Restart:
    """Choose how a run's search of this `number`, counted from 0, begins from this `cover`."""
    size = cover.sum()

    def next_of(cycles: tuple[tuple[int, ...], ...]) -> Any:
        on_core, small, large = (xp.array(cycle, xp.int32)[number % len(cycle)] for cycle in cycles)
        return xp.where(on.is_whole, xp.where(size > LARGE_COVER, large, small), on_core)

    *tabu, weight, dual_weight, factor, origin = map(
        next_of, zip(_ON_A_CORE, _FOR_A_SMALL_COVER, _FOR_A_LARGE_COVER, strict=True)
    )
    weights = weight + (dual_weight * on.relative_duals).astype(xp.int32)
    usual = _STEPS_PER_ROW * on.rows * xp.minimum(1, _LONG_COLUMN / on.column_length)
    on_whole = xp.minimum(xp.maximum(usual, _STEPS_PER_CHOSEN * size), _MOST_STEPS)
    on_whole *= 1 + number // _GROWTH
    patience = xp.clip(factor / 4 * xp.where(on.is_whole, on_whole, usual), 100, 2**28)
    settings = TabuSettings(seed, patience.astype(xp.int32), *tabu)
    return Restart(cover & (origin != _NOTHING), weights, settings, origin == _LAST)

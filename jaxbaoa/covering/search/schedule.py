"""What a round does: whether it dives or searches, and on which kind of core.

The hybrid decides this on the device and `auto` on the host, so `xp` is `jax.numpy` or `numpy`.
"""

from typing import Any, NamedTuple

# Work is counted, not timed, so that a seed fixes its run. A unit takes about a nanosecond.
DIVE_WORK = 60  # for each nonzero that a dive visits
ROUND_WORK = 2e6  # for the rest of a round
HEAD_START = 5e7  # of the local search, which alone solves most easy problems
_FORGETTING = 2e9  # after this much work, an improvement counts for little
_DIVE_SHARE = {0.03: 0.8, 0.1: 0.1}  # of the work while nothing improves, by the gap

_DIVE_FIXING = 0.7  # the share of dives that fix a part of the best cover
_DIVE_PER_ROW = 0.6  # the columns for each row in a dive's core, relative to the option `core`

# The wider the gap, the less reduced costs say. So from the first of these gaps to the second...
_GAPS = (0.04, 0.1)
_FIXING = (0.6, 0.3)  # ...fewer of the other rounds fix a part of the best cover,
_FEWEST_PER_ROW = (0.2, 0.9)  # ...and cores get more columns for each row, relative to `core`.
_MOST_PER_ROW = 1.6


class WorkSplit(NamedTuple):
    """How work is divided between dives and the local search. A round dives if dives are owed."""

    dive_share: Any  # the share of the work that dives should get
    owed: Any  # how much work they are short of that share

    def after(self, dived: Any, work: Any, improved: Any, usual: Any, xp: Any) -> "WorkSplit":
        """Shift the share toward the side that improved, or else slowly back to the `usual`."""
        aim = xp.where(improved, xp.where(dived, 0.95, 0.05), usual)
        pull = xp.where(improved, xp.where(dived, 0.5, 0.15), work / (work + _FORGETTING))
        share = self.dive_share + pull * (aim - self.dive_share)
        return WorkSplit(share, self.owed + work * (share - dived))


def usual_dive_share(gap: Any, xp: Any) -> Any:
    return xp.interp(gap, xp.float32([*_DIVE_SHARE]), xp.float32([*_DIVE_SHARE.values()]))


class CoreChoice(NamedTuple):
    """The kind of core that a round asks for.

    In its makers, `draws` are uniform in [0, 1), and `core` is the option of that name.
    """

    fixes: Any  # whether to fix a random part of the best cover to 1
    per_row: Any  # how many columns each row brings to the core

    @classmethod
    def for_a_dive(cls, draw: Any, may_fix: Any, core: Any, xp: Any) -> "CoreChoice":
        return cls(may_fix & (draw < _DIVE_FIXING), xp.ceil(_DIVE_PER_ROW * core).astype(xp.int32))

    @classmethod
    def for_a_search(cls, draws: Any, may_fix: Any, core: Any, gap: Any, xp: Any) -> "CoreChoice":
        fix_draw, size_draw = draws
        fixing, fewest = (
            xp.interp(gap, xp.float32(_GAPS), xp.float32(ends))
            for ends in (_FIXING, _FEWEST_PER_ROW)
        )
        per_row = core * fewest * (_MOST_PER_ROW / fewest) ** size_draw
        return cls(may_fix & (fix_draw < fixing), per_row.astype(xp.int32))

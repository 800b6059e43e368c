"""When exact work on the host has to stop."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple


class Deadline(NamedTuple):
    """A moment on the clock of `time.perf_counter`, which Ctrl-C may bring forward.

    With no time limit, `end` is infinite and solvers limit their nodes instead, so that the result
    doesn't depend on the machine's speed.
    """

    end: float = math.inf
    interrupted: Callable[[], bool] = lambda: False
    node_share: float = 1.0  # scales the limit on nodes

    @property
    def is_timed(self) -> bool:
        return self.end < math.inf

    def has_passed(self) -> bool:
        return self.interrupted() or time.perf_counter() >= self.end

    def seconds_left(self) -> float:
        return max(self.end - time.perf_counter(), 0.0)

    def part(self, share: float) -> "Deadline":
        """Return an earlier deadline, which allows `share` of the time that is left."""
        now = time.perf_counter()
        return Deadline(now + share * (self.end - now), self.interrupted, share * self.node_share)

    def within(self, seconds: float) -> "Deadline":
        """Return this deadline, or `seconds` from now if that is sooner."""
        return self._replace(end=min(self.end, time.perf_counter() + seconds))

    def unless(self, is_needless: Callable[[], bool]) -> "Deadline":
        """Return this deadline, which also passes as soon as `is_needless()`."""
        return self._replace(interrupted=lambda: self.interrupted() or is_needless())


NEVER = Deadline()

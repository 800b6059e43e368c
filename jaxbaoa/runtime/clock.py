"""Makes a run's schedules follow its time limit.

Every schedule is a function of t / T. So an iteration is given a *horizon* in place of T: the
number of iterations that makes t / T the share of the time that has passed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from jaxbaoa.options import UNLIMITED

Horizons = NDArray[np.int32]  # one for each iteration; those that have none get `UNLIMITED`

# A start is often slow, and a thread may be held up. So that neither changes a run whose iterations
# fit, the clock takes over only when its share leads theirs by the first of these. It takes over at
# the second if even at their best pace they would need `_HOPELESS` times the time that is left.
_SURE_LEAD, LEAST_LEAD = 0.1, 0.02
_HOPELESS = 10

_FORECAST = 0.1  # the share of the time for which one chunk's horizons may be worked out ahead


class Clock:
    """Times one batch, which has these `seconds` for its `iterations`.

    With `recorded` horizons it repeats an earlier run's, whatever the time.
    """

    def __init__(self, seconds: float, iterations: int, recorded: Horizons | None = None) -> None:
        self._seconds, self._iterations, self._recorded = seconds, iterations, recorded
        self._share = 0.0  # of the time
        self._done, self._rate, self._best_rate = 0, 0.0, 0.0
        self._horizon: int | None = None  # the last one, once the clock has taken over

    def read(self, elapsed: float, done: int, rate: float) -> None:
        """Note the seconds and iterations so far, and the last chunk's iterations a second."""
        self._share, self._done, self._rate = elapsed / max(self._seconds, 1e-9), done, rate
        self._best_rate = max(self._best_rate, rate)
        needed = (self._iterations - done) / self._best_rate
        is_hopeless = done > 0 and needed > _HOPELESS * (self._seconds - elapsed)
        if self._horizon is None and self._lead > (LEAST_LEAD if is_hopeless else _SURE_LEAD):
            self._horizon = self._iterations

    @property
    def chunk_seconds(self) -> float:
        """The longest that the next chunk may take, so that the clock is read in time."""
        if self._recorded is not None:
            return math.inf
        is_falling_behind = self._horizon is None and self._lead > 0
        return self._seconds * (LEAST_LEAD if is_falling_behind else _FORECAST)

    def horizons(self, count: int) -> Horizons | None:
        """Return the horizons of the next iterations, or None if they need none."""
        if self._recorded is not None:
            return self._recorded[self._done + 1 :][:count]
        if self._horizon is None:
            return None
        found, step = [], 1 / (self._rate * self._seconds)
        for k, t in enumerate(range(self._done + 1, self._done + count + 1), 1):
            by_time = math.ceil(t / min(self._share + k * step, 1))
            never_back = self._horizon * t // (t - 1) if t > 1 else UNLIMITED
            self._horizon = min(by_time, never_back, UNLIMITED)
            found.append(self._horizon)
        return np.array(found, np.int32)

    @property
    def _lead(self) -> float:
        return self._share - self._done / self._iterations

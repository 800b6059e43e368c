"""How much work a program can be given, so that it returns by the deadline."""

import time

from jaxbaoa.covering.exact.deadline import Deadline

_MEMORY = 0.5  # the weight that earlier calls keep, after each call


class Pace:
    """The speed of a program's latest calls. A call can't be stopped once it has begun.

    Until there has been a call, a unit of work is taken to need `first_guess` seconds. It usually
    needs about a nanosecond, but far more on a large problem whose solution is still poor.
    """

    def __init__(self, first_guess: float) -> None:
        self._first_guess, self._work, self._seconds = first_guess, 0.0, 0.0

    @property
    def is_measured(self) -> bool:
        return self._work > 0 and self._seconds > 0

    def affordable(self, deadline: Deadline) -> float:
        """Return the work that fits in the time left. With no time limit it is infinite."""
        seconds_per_work = self._seconds / self._work if self.is_measured else self._first_guess
        return deadline.seconds_left() / seconds_per_work

    def record(self, work: float, began: float) -> None:
        """Note a call that has just ended. `began` is on the clock of `time.perf_counter`."""
        self._work = _MEMORY * self._work + work
        self._seconds = _MEMORY * self._seconds + time.perf_counter() - began

"""Calls a function in a helper: a Python process of our own, which can be ended at any moment.

Helpers are started as they are needed, and kept for the next call. They are plain subprocesses,
because the workers of `multiprocessing` and Dask may not start a pool of `multiprocessing` or loky.
"""

import atexit
import contextlib
import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple, cast

from jaxbaoa import _preallocation


class Unavailable(Exception):
    """No helper can be started here, as in a frozen app."""


class Lost(Exception):
    """The helper died, or its answer was not to the question."""


class Stopped(Exception):
    """The caller no longer wanted the answer."""


class _Message(NamedTuple):
    """What a helper sends. `question` is the number of the question that it belongs to."""

    question: int
    kind: Literal["returned", "raised", "progress"]
    content: Any


class Helper:
    """One process, which answers one question at a time. Both travel as pickles through pipes."""

    def __init__(self) -> None:
        interpreter = sys.executable or ""
        if getattr(sys, "frozen", False) or "python" not in Path(interpreter).name.lower():
            raise Unavailable
        serving = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m._serve()"
        folders = [entry for entry in sys.path if isinstance(entry, str)]  # as `import` does
        try:
            self._process: Any = subprocess.Popen(
                [interpreter, "-c", serving, *folders],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # Ctrl-C goes to a whole process group, and is meant for the caller alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except (OSError, ValueError) as error:
            raise Unavailable from error
        self._numbers, self._messages = itertools.count(), queue.SimpleQueue[_Message | None]()
        answers = cast(IO[bytes], self._process.stdout)
        _relay(answers, self._messages.put, lambda: self._messages.put(None))
        _started.add(self)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        should_stop: Callable[[], bool] = lambda: False,
        progress: Callable[..., Any] | None = None,
    ) -> Any:
        """Return `function(*arguments)`, or raise what it raises.

        With `progress`, the function gets one more argument, whose calls are passed on to it.
        """
        number = next(self._numbers)
        question = pickle.dumps((function, arguments))
        with contextlib.suppress(OSError):  # it has died, and the loop will find that
            pickle.dump((number, question, bool(progress)), self._process.stdin)
            self._process.stdin.flush()
        while not should_stop():
            try:
                message = self._messages.get(timeout=0.02)
            except queue.Empty:
                continue
            if message is None or message.question != number:
                raise Lost
            if message.kind == "returned":
                return message.content
            if message.kind == "raised":
                raise message.content
            if progress:
                progress(*message.content)
        raise Stopped

    def end(self) -> None:
        _started.discard(self)
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.wait()

    def disown(self) -> None:
        """In a forked child, let go of the pipes, so that the helper still ends with its owner.

        They can't be closed as files: a thread that the fork left behind may hold their locks.
        """
        with Path(os.devnull).open("r+b") as nowhere:
            for pipe in (self._process.stdin, self._process.stdout):
                if not pipe.closed:
                    os.dup2(nowhere.fileno(), pipe.fileno(), inheritable=False)
        self._process.returncode = 0  # it is not this process's to wait for, or to kill


_started: set[Helper] = set()
_idle: list[Helper] = []
_disowned: list[Helper] = []  # kept, since collecting one would close its pipes


def run(task: Callable[[Helper], Any], should_stop: Callable[[], bool] = lambda: False) -> Any:
    """Return `task(helper)`. If the helper is lost meanwhile, a new one gets a second try."""
    with contextlib.suppress(Lost):
        return _run_on(_idle_helper() or _new_helper(should_stop), task)
    return _run_on(_new_helper(should_stop), task)


def _run_on(helper: Helper, task: Callable[[Helper], Any]) -> Any:
    try:
        answer = task(helper)
    except BaseException:
        helper.end()
        raise
    _idle.append(helper)
    return answer


def _idle_helper() -> Helper | None:
    with contextlib.suppress(IndexError):
        while not (helper := _idle.pop()).is_alive:
            helper.end()
        return helper
    return None


def _new_helper(should_stop: Callable[[], bool]) -> Helper:
    """Return a helper that has answered once.

    One that dies before that is taken not to work here.
    """
    helper = Helper()
    try:
        helper.call(os.getpid, should_stop=should_stop)
    except BaseException as error:
        helper.end()
        if isinstance(error, Lost):
            raise Unavailable from None
        raise
    return helper


@atexit.register
def _end_all() -> None:
    for helper in list(_started):
        helper.end()


def _disown_all() -> None:
    for helper in _started:
        helper.disown()
    _disowned.extend(_started)
    _started.clear()
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)


def _relay(stream: IO[bytes], deliver: Callable[[Any], Any], at_end: Callable[[], Any]) -> None:
    """Start a thread that passes each pickle on `stream` to `deliver`, and then calls `at_end`."""

    def read() -> None:
        with contextlib.suppress(Exception), stream:
            while True:
                deliver(pickle.load(stream))
        at_end()

    threading.Thread(target=read, daemon=True).start()


def _serve() -> None:
    """Run a helper's main loop. It ends with its owner, even in the middle of a call."""
    _preallocation.turn_off()
    questions, answers = queue.SimpleQueue[Any](), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a library may print
    _relay(sys.stdin.buffer, questions.put, lambda: os._exit(0))

    def send(kind: Any, content: Any) -> None:
        answers.write(pickle.dumps(_Message(number, kind, content)))
        answers.flush()

    while True:
        number, question, has_progress = questions.get()
        try:
            function, arguments = pickle.loads(question)
            reporter = [lambda *content: send("progress", content)] if has_progress else []
            send("returned", function(*arguments, *reporter))
        except Exception as error:
            send("raised", error)

"""Calls a function in a helper: a Python process of our own, which starts a JAX of its own.

That is for a process whose JAX a fork has broken, and for a GPU's kernel that might crash. A helper
is a plain subprocess, because the workers of `multiprocessing` may not start a pool.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from jaxbaoa import _preallocation

_CTRL_C = "Ctrl-C"  # the only message that a helper gets during a call


class Unavailable(Exception):
    """No helper can be started here, as in a frozen app."""


class Lost(Exception):
    """The helper died."""


class Stopped(Exception):
    """The caller no longer wanted the answer."""


class Helper:
    """One process, which answers one question at a time. Both travel as pickles through pipes.

    It ends when its owner does.
    """

    def __init__(self) -> None:
        interpreter = sys.executable or ""
        if getattr(sys, "frozen", False) or "python" not in Path(interpreter).name.lower():
            raise Unavailable
        serving = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m._serve()"
        folders = [entry for entry in sys.path if isinstance(entry, str)]  # as `import` does
        try:
            process: Any = subprocess.Popen(
                [interpreter, "-c", serving, *folders],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # Ctrl-C goes to a whole process group, and is meant for the caller alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except (OSError, ValueError) as error:
            raise Unavailable from error
        self._process, self._answers = process, queue.SimpleQueue[tuple[str, Any]]()
        self.interrupted = False  # by Ctrl-C, during the latest call
        _relay(self._process.stdout, self._answers.put, lambda: self._answers.put(("lost", None)))

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        should_stop: Callable[[], bool] = lambda: False,
        progress: Callable[..., Any] | None = None,
    ) -> Any:
        """Return `function(*arguments)`, or raise what it raises.

        With `progress`, the function gets one more argument, whose calls are passed on to it. Once
        the function has reported, a first Ctrl-C makes its next report raise `KeyboardInterrupt`.
        If this method raises `Stopped` or `KeyboardInterrupt`, the helper must be ended.
        """
        self._send((pickle.dumps((function, arguments)), bool(progress)))
        kind, self.interrupted = None, False
        while not should_stop():
            try:
                kind, content = self._answers.get(timeout=0.02)
                if kind == "progress" and progress:
                    progress(*content)
            except queue.Empty:
                continue
            except KeyboardInterrupt:
                if not (progress and kind == "progress"):
                    raise
                progress, self.interrupted = None, True
                self._send(_CTRL_C)
                continue
            if kind == "returned":
                return content
            if kind != "progress":
                raise content if kind == "raised" else Lost
        raise Stopped

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # it has died, and `call` will find that
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def end(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.wait()


_idle: dict[int, list[Helper]] = defaultdict(list)  # by their owner, since a fork copies this


@contextlib.contextmanager
def borrowed() -> Iterator[Helper]:
    """Yield a helper, and keep it for the next call unless there is an error."""
    idle = _idle[os.getpid()]
    try:
        while not (helper := idle.pop()).is_alive:
            helper.end()
    except IndexError:
        helper = Helper()
    try:
        yield helper
    except BaseException:
        helper.end()
        raise
    idle.append(helper)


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

    def send(kind: str, content: Any) -> None:
        answers.write(pickle.dumps((kind, content)))
        answers.flush()

    def report(*content: Any) -> None:
        if not questions.empty():
            raise KeyboardInterrupt
        send("progress", content)

    while True:
        if (message := questions.get()) == _CTRL_C:  # for a call that has ended
            continue
        question, has_progress = message
        try:
            function, arguments = pickle.loads(question)
            send("returned", function(*arguments, *([report] if has_progress else [])))
        except (Exception, KeyboardInterrupt) as error:
            send("raised", error)

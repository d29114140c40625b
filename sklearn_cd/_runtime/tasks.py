"""Calls that run on Python threads of our own.

`concurrent.futures` takes no work once the main thread has ended, and its threads hold up the exit
that follows Ctrl-C.
"""

import atexit
import os
import sys
from collections.abc import Callable
from contextvars import copy_context
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, Generic, TypeVar

from sklearn_cd._runtime.thread_limits import borrowed_threads

R = TypeVar("R")

#: Not every signal wakes a thread that waits for a lock.
SECONDS_BETWEEN_SIGNALS = 0.05

_idle: list[SimpleQueue["Task[Any]"]] = []
_running: set["Task[Any]"] = set()


class Task(Generic[R]):
    """Starts the call at once. Make it inside `borrowed_threads`."""

    _value: R

    def __init__(self, call: Callable[[], R]) -> None:
        self._call, self._context, self._n_threads = call, copy_context(), borrowed_threads.count()
        self._error: BaseException | None = None
        self._is_done, self._signal = False, Lock()
        self._signal.acquire()
        if inbox := _free_inbox():
            inbox.put(self)
        else:
            self._value = call()
            self.finish()

    def run(self) -> None:
        try:
            borrowed_threads.join(self._n_threads)
            self._value = self._context.run(self._call)
        except BaseException as error:
            self._error = error

    def wait(self) -> None:
        while not self._is_done:
            self._signal.acquire(timeout=SECONDS_BETWEEN_SIGNALS)

    def finish(self) -> None:
        self._is_done = True
        self._signal.release()

    def result(self) -> R:
        self.wait()
        if self._error is not None:
            raise self._error
        return self._value


def _free_inbox() -> SimpleQueue[Task[Any]] | None:
    """Return the inbox of an idle thread or a new one, or None if the system refuses."""
    try:
        return _idle.pop()
    except IndexError:
        inbox: SimpleQueue[Task[Any]] = SimpleQueue()
    try:
        Thread(target=_serve, args=(inbox,), name="sklearn_cd", daemon=True).start()
    except RuntimeError:
        return None
    return inbox


def _serve(inbox: SimpleQueue[Task[Any]]) -> None:
    while True:
        task = inbox.get()
        _running.add(task)
        task.run()
        _running.discard(task)
        _idle.append(inbox)
        task.finish()
        del task  # and with it the arrays


@atexit.register
def _wait_for_abandoned_tasks() -> None:
    """OpenBLAS frees its buffers at exit, under any call that still runs.

    A script that ends in KeyboardInterrupt dies by the signal before that, and need not wait.
    """
    if hasattr(sys, "ps1") or not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        while running := list(_running):
            running[0].wait()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
    os.register_at_fork(after_in_child=_running.clear)

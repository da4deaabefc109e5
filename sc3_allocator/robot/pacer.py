"""Runs the ends of a loop at the times that they ask for, on steady or on simulated time."""

import contextlib
import math
import os
import select
import sys
import threading
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable

# A task does what is due at the given time, and returns when it is next due (ns), or None.
Task = Callable[[int], int | None]

# A thread that wakes may wait this long for Python's lock. The default is 5 ms.
_SWITCH_INTERVAL_S = 2e-4


class Pacer(ABC):
    """Calls its tasks, one at a time, whenever one of them is due or `wake` is called."""

    def __init__(self) -> None:
        self._tasks: tuple[Task, ...] = ()
        self._lock = threading.RLock()

    def add(self, task: Task) -> None:
        """Call this task from now on, after those that were added before."""
        self._tasks += (task,)
        self.wake()

    def remove(self, task: Task) -> None:
        """Stop calling this task. If it is running in another thread, wait for it."""
        with self._lock:
            self._tasks = tuple(each for each in self._tasks if each != task)

    @abstractmethod
    def now_ns(self) -> int:
        """The local time."""

    @abstractmethod
    def wake(self) -> None:
        """Have the tasks called soon, because they have news. Any thread may call this."""

    @abstractmethod
    def close(self) -> None:
        """Call no task again."""

    def _run_tasks(self) -> int | None:
        """Call the tasks in order, but stop at one that is due again: it goes before later ones."""
        dues_ns = []
        with self._lock:
            for task in self._tasks:
                now_ns = self.now_ns()
                if (due_ns := task(now_ns)) is not None:
                    dues_ns.append(due_ns)
                    if due_ns <= now_ns:
                        break
        return min(dues_ns, default=None)


class ThreadPacer(Pacer):
    """A thread on the steady clock. It lowers Python's switch interval for the whole process."""

    def __init__(self, name: str) -> None:
        super().__init__()
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL_S))
        # Before Python 3.11, a wait on a lock follows the wall clock. A wait on a pipe does not.
        self._reader, self._writer = os.pipe()
        os.set_blocking(self._writer, False)
        for end in (self._reader, self._writer):  # a thread may still call `wake` after `close`
            weakref.finalize(self, os.close, end).atexit = False
        self._is_closed = self._has_news = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def wake(self) -> None:
        if threading.current_thread() is self._thread:
            self._has_news = True
            return
        with contextlib.suppress(BlockingIOError):  # the pipe is full, so it will wake anyway
            os.write(self._writer, b"!")

    def close(self) -> None:
        self._is_closed = True
        self.wake()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _run(self) -> None:
        while not self._is_closed:
            self._has_news = False
            due_ns = self._run_tasks()
            wait_s = None if due_ns is None else 1e-9 * (due_ns - self.now_ns())
            if self._has_news or (wait_s is not None and wait_s <= 0):
                continue  # a call of `select` would let other threads take Python's lock first
            if select.select([self._reader], [], [], wait_s)[0]:
                os.read(self._reader, 4096)


class PolledPacer(Pacer):
    """The steady clock, with no thread. One thread calls `poll`, and so can serve many pacers."""

    def __init__(self) -> None:
        super().__init__()
        self._due_ns: int | None = None
        self._has_news = False

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def wake(self) -> None:
        self._has_news = True

    def close(self) -> None:
        self._tasks = ()

    def poll(self) -> float:
        """Call the tasks once if one is due. Returns the seconds until the next call is needed."""
        if wait_s := self._wait_s():
            return wait_s
        self._has_news = False
        self._due_ns = self._run_tasks()
        return self._wait_s()

    def _wait_s(self) -> float:
        if self._has_news:
            return 0.0
        return math.inf if self._due_ns is None else 1e-9 * max(self._due_ns - self.now_ns(), 0)


class SteppedPacer(Pacer):
    """Time that moves only in `advance_to`. Tasks run in the caller's thread, and take no time.

    Without `runs_on_wake`, news waits for the next `advance_to`.
    """

    def __init__(self, now_ns: int = 0, *, runs_on_wake: bool = True) -> None:
        super().__init__()
        self._now_ns, self._runs_on_wake = now_ns, runs_on_wake
        self._due_ns: int | None = None
        self._is_running = self._has_news = False

    def now_ns(self) -> int:
        return self._now_ns

    def wake(self) -> None:
        with self._lock:
            self._has_news = True
            if self._runs_on_wake and not self._is_running:
                self.advance_to(self._now_ns)

    def close(self) -> None:
        with self._lock:
            self._tasks = ()

    def advance_to(self, time_ns: int, until: Callable[[], bool] = lambda: False) -> None:
        """Run all that is due by this time, each at its own time. Time may also jump back.

        Once `until()` is true, what is still due waits for the next call.
        """
        with self._lock:
            if time_ns < self._now_ns:
                self._now_ns, self._has_news = time_ns, True
            self._is_running = True
            try:
                while not until() and (self._has_news or self._move_to_next_task(time_ns)):
                    self._has_news = False
                    self._due_ns = self._run_tasks()
            finally:
                self._now_ns, self._is_running = time_ns, False

    def _move_to_next_task(self, limit_ns: int) -> bool:
        if self._due_ns is None or self._due_ns > limit_ns:
            return False
        self._now_ns = max(self._now_ns, self._due_ns)
        return True

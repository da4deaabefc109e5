"""Works out plants' cost curves in other processes, since a thread would share the interpreter."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from sc3_allocator.errors import InputError, Sc3Error
from sc3_allocator.model.cost_model import PlantCost
from sc3_allocator.model.loop import Loop
from sc3_allocator.ros.hub.announcement import Announcement

Prepared = tuple[Loop, PlantCost]
Outcome = Prepared | str  # or why the plant is refused

_WORKERS = 2  # so that one slow plant does not hold up all others; the second starts when needed


class Preparer:
    """Takes announcements at any rate, and works only on each loop's newest."""

    def __init__(self) -> None:
        self._pool = _start_pool()
        self._newest: dict[str, Announcement] = {}
        self._waiting: dict[str, None] = {}  # an ordered set
        self._running: dict[str, Future[Outcome]] = {}

    def submit(self, name: str, announcement: Announcement) -> None:
        """Note a plant. Repeating the last one costs nothing."""
        if announcement != self._newest.get(name):
            self._newest[name] = announcement
            self._waiting[name] = None

    def forget(self, name: str) -> None:
        for table in (self._newest, self._waiting, self._running):
            table.pop(name, None)

    def finished(self) -> Iterator[tuple[str, Outcome]]:
        """Start what can be started, and give what is done. Never waits."""
        for name, future in list(self._running.items()):
            if future.done():
                del self._running[name]
                error = future.exception()
                yield name, f"could not be worked out: {error!r}" if error else future.result()
        for name in [name for name in self._waiting if name not in self._running]:
            del self._waiting[name]
            if self._newest[name].is_slow:
                self._running[name] = self._start(name)
            else:
                yield name, _prepare(name, self._newest[name])

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        for worker in multiprocessing.active_children():
            worker.kill()

    def _start(self, name: str) -> Future[Outcome]:
        try:
            return self._pool.submit(_prepare, name, self._newest[name])
        except BrokenProcessPool:  # a worker was killed, perhaps for want of memory
            self._pool = _start_pool()
            return self._start(name)


def _prepare(name: str, announcement: Announcement) -> Outcome:
    try:
        return announcement.prepare(name)
    except InputError as error:
        return error.without_loop()
    except Sc3Error as error:
        return str(error)


def _start_pool() -> ProcessPoolExecutor:
    # Forking would copy the middleware's threads and locks in whatever state they are in.
    pool = ProcessPoolExecutor(_WORKERS, multiprocessing.get_context("spawn"), _become_worker)
    # A worker inherits the blocked signal, so a Ctrl-C cannot catch it while it starts.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    pool.submit(int)  # start one now: after a restart, robots are waiting
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return pool


def _become_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(10)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(0)

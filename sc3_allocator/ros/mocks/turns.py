"""Shares one thread between the steps of several loops and an executor's messages."""

import math
from collections import deque
from collections.abc import Iterable

from sc3_allocator.robot.lease import to_ns
from sc3_allocator.robot.pacer import PolledPacer

_LONGEST_BACKLOG_NS = to_ns(0.03)  # well within the lifetime of a grant


class Turns:
    """Steps go before messages, since a late grant or report costs far less than a missed sample.

    A timer of the executor calls `tick` every `tick_s`. It waits in the same queue as the messages,
    so a tick that is long overdue shows that they are behind. Steps and messages then alternate.
    """

    def __init__(self, pacers: Iterable[PolledPacer], tick_s: float) -> None:
        self._pacers, self._tick_ns = deque(pacers), to_ns(tick_s)
        self._overdue_ns = 0

    def poll(self) -> float:
        """Run the steps that are due. Returns the seconds until more are due."""
        while self._pacers:
            wait_s = min([pacer.poll() for pacer in self._pacers])
            if wait_s or self._pacers[0].now_ns() > self._overdue_ns:
                return wait_s
        return math.inf

    def tick(self) -> None:
        """Note that the executor has caught up, and let another loop go first."""
        if self._pacers:
            self._overdue_ns = self._pacers[0].now_ns() + self._tick_ns + _LONGEST_BACKLOG_NS
            self._pacers.rotate()  # or under overload, the last loop would miss all of its samples

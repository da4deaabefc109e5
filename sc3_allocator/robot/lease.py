"""Grants on a robot's own clock: which one is in force, and when each cycle's windows are.

Local times are on the robot's steady clock, or on simulated time.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sc3_allocator.hub.dates import cycle_start_ns, first_cycle
from sc3_allocator.model.allocation import ComputeWindow, Grant, RadioWindow
from sc3_allocator.robot.clock import Offset

_ROUNDING = 1e-9  # the solver's rounding error must not cost a bit
_MOST_LEASES = 2000
_SPARE_LIFETIME = 0.1  # this part is not used, so a thread that wakes late is still safe in time


def to_ns(time_s: float) -> int:
    """Seconds as whole nanoseconds. A float cannot hold today's date that precisely."""
    return round(1e9 * time_s)


class Cycle(NamedTuple):
    """One cycle of a loop, as `sample`, `actuate` and `compute` are told of it.

    Attributes:
        number: the hub's time at the cycle's start, divided by the cycle time.
        grant: the bits, the predicted cost and the three windows of this cycle.
        origin_ns: the cycle's start, on `time.monotonic_ns` or on simulated time.
        extraction_ratio: the loop's task bits in each raw bit.
    """

    number: int
    grant: Grant
    origin_ns: int
    extraction_ratio: float = 1.0

    @property
    def bits(self) -> int:
        """The whole task bits that the windows carry."""
        return math.floor(self.grant.bits * (1 + _ROUNDING))

    @property
    def uplink_bytes(self) -> int:
        """The whole bytes of raw data that fit the uplink, without headers."""
        return math.floor(self.grant.bits * (1 + _ROUNDING) / self.extraction_ratio / 8)

    @property
    def downlink_bytes(self) -> int:
        """The whole bytes of a command that fit the downlink, without headers."""
        return self.bits // 8

    def start_ns(self, window: RadioWindow | ComputeWindow) -> int:
        """The local time at which one of the grant's windows starts."""
        return self.origin_ns + to_ns(window.start_s)

    def end_ns(self, window: RadioWindow | ComputeWindow) -> int:
        """The local time at which one of the grant's windows ends."""
        return self.origin_ns + to_ns(window.start_s + window.duration_s)


@dataclass(frozen=True)
class Lease:
    """A grant with its dates on the hub's clock, and that clock's offset when it arrived."""

    grant: Grant
    reason: str  # why the loop is not admitted
    valid_from_ns: int
    valid_until_ns: int
    offset: Offset

    @cached_property
    def start_ns(self) -> int:
        """The local time from which it replaces all earlier leases."""
        return self.valid_from_ns - self.offset.best_ns

    @cached_property
    def expiry_ns(self) -> int:
        """When to go safe: a little before the hub's clock can first reach `valid_until_ns`."""
        spare_ns = round(_SPARE_LIFETIME * (self.valid_until_ns - self.valid_from_ns))
        return self.valid_until_ns - self.offset.highest_ns - spare_ns


class Leases:
    """One loop's recent and coming leases. One thread may add to them while others read."""

    def __init__(self, extraction_ratio: float = 1.0) -> None:
        self._extraction_ratio = extraction_ratio
        self._leases: tuple[Lease, ...] = ()  # in the order of their starts
        self.trouble = "no grant has come yet"  # why no lease is in force, when none is

    def add(self, lease: Lease, now_ns: int) -> bool:
        """Keep a lease that has just arrived. Returns False if it has expired on its way."""
        if lease.expiry_ns <= now_ns:
            late_s = 1e-9 * (now_ns - lease.expiry_ns)
            self.trouble = f"grants are held up on their way, and come {late_s:.3f} s too late"
            return False
        # A cycle needs the lease of its start until its downlink, up to two cycle times later.
        oldest_ns = now_ns - 3 * to_ns(lease.grant.cycle_time_s)
        kept = [
            old
            for old in self._leases[-_MOST_LEASES:]
            if old.start_ns < lease.start_ns and old.expiry_ns > oldest_ns
        ]
        self._leases = (*kept, lease)
        self.trouble = "the grant expired"
        return True

    def clear(self) -> None:
        """Forget all leases, because simulated time has jumped back."""
        self._leases = ()

    def in_force(self, now_ns: int) -> Lease | None:
        """The newest lease that has started, or None if that has expired."""
        for lease in reversed(self._leases):
            if lease.start_ns <= now_ns:
                return lease if now_ns < lease.expiry_ns else None
        return None

    def refusal(self, now_ns: int) -> str:
        """Why the loop has no admitted grant at this time, or nothing if it has one."""
        if (lease := self.in_force(now_ns)) is None:
            return self.trouble
        return "" if lease.grant.admitted else lease.reason or "the hub does not admit the loop"

    def next_start_ns(self, now_ns: int) -> int | None:
        """The local time at which the next lease starts, or None if none is coming."""
        return next((lease.start_ns for lease in self._leases if lease.start_ns > now_ns), None)

    def next_cycle(self, origin_after_ns: int, sample_after_ns: int) -> Cycle | None:
        """The first granted cycle that starts and samples after these local times, if near."""
        earliest_ns = max(origin_after_ns, sample_after_ns)
        if not (leases := self._leases):
            return None
        offset_ns, cycle_time_s = leases[-1].offset.best_ns, leases[-1].grant.cycle_time_s
        number = first_cycle(earliest_ns + offset_ns, cycle_time_s)
        first = max(number - 2, first_cycle(origin_after_ns + offset_ns, cycle_time_s))
        for cycle in map(self.cycle, range(first, number + 2)):
            if (
                cycle
                and cycle.origin_ns > origin_after_ns
                and cycle.start_ns(cycle.grant.uplink) > sample_after_ns
            ):
                return cycle
        return None

    def cycle(self, number: int) -> Cycle | None:
        """The cycle with this number, or None if no grant covers it.

        A cycle keeps the windows of the lease that is in force at its start. But a downlink that
        lies in the hub's next cycle is that of the next cycle's lease.
        """
        if (lease := self._lease_of(number)) is None:
            return None
        grant = lease.grant
        if _is_answered_next_cycle(grant):
            following = self._lease_of(number + 1) or lease
            if not _is_answered_next_cycle(following.grant):
                return None
            grant = _handed_over(grant, following.grant)
        origin_ns = cycle_start_ns(number, grant.cycle_time_s) - lease.offset.best_ns
        return Cycle(number, grant, origin_ns, self._extraction_ratio) if grant.admitted else None

    def _lease_of(self, number: int) -> Lease | None:
        for lease in reversed(self._leases):
            start_ns = cycle_start_ns(number, lease.grant.cycle_time_s)
            if lease.valid_from_ns <= start_ns:
                return lease if start_ns < lease.valid_until_ns else None
        return None


def _is_answered_next_cycle(grant: Grant) -> bool:
    return grant.admitted and grant.downlink.start_s >= grant.cycle_time_s * (1 - _ROUNDING)


def _handed_over(grant: Grant, following: Grant) -> Grant:
    """The cycle that starts under one grant and ends under the next carries the lesser bits."""
    compute = grant.compute
    latest_s = following.downlink.start_s - compute.duration_s
    return grant._replace(
        bits=min(grant.bits, following.bits),
        compute=compute._replace(start_s=min(compute.start_s, latest_s)),
        downlink=following.downlink,
    )

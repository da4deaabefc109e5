"""The robot's end of a loop, without ROS: it samples, actuates, coasts and goes safe on time."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sc3_allocator.model.codec.design import coast_cycles
from sc3_allocator.model.loop import Loop
from sc3_allocator.robot.coding import OwnCoding, StateCoding
from sc3_allocator.robot.lease import Cycle, Leases, to_ns
from sc3_allocator.robot.pacer import Pacer
from sc3_allocator.robot.transport import PATIENCE, End, Frame, Transport

_LATEST_SAMPLE = 0.5  # of a cycle; a thread that wakes later than this takes no sample


class Callbacks(NamedTuple):
    """The user's functions, as `Robot` describes them."""

    sample: Callable[[Cycle], Any]
    actuate: Callable[[Any, Cycle], None]
    go_safe: Callable[[str], None]


class _Open(NamedTuple):
    """A cycle that has been sampled and not yet actuated."""

    cycle: Cycle
    deadline_ns: int | None  # for its command; None if nothing was sent
    sample: Any = None  # while it waits to be coded


class RobotEnd(End):
    """Runs one cycle at a time. The loop is served from its first command until it goes safe.

    Args:
        loop: gives the cycle time, and how long the plant may coast.
        callbacks, coding: the user's functions, and how their values become frames.
        announce: called with the cycle in which service begins.
    """

    def __init__(
        self,
        leases: Leases,
        pacer: Pacer,
        transport: Transport,
        complain: Callable[[str], None],
        loop: Loop,
        callbacks: Callbacks,
        coding: StateCoding | OwnCoding,
        announce: Callable[[Cycle], None] = lambda _: None,
    ) -> None:
        super().__init__(leases, pacer, transport, complain)
        self._callbacks, self._coding, self._announce = callbacks, coding, announce
        self._cycle_ns = to_ns(loop.cycle_time_s)
        self._coast_cycles = coast_cycles(loop)
        self.is_served = False
        self.breaks = 0  # how often it has gone safe
        self._last: Cycle | None = None  # the newest cycle that was begun
        self._open: _Open | None = None
        self._silent_cycles = 0  # since the last command
        self._last_step_ns = 0
        self._failure = ""  # of the user's code, since the last command

    def stop(self) -> None:
        super().stop()
        self._go_safe("the robot was closed")

    def has_finished(self, cycle: Cycle) -> bool:
        """Whether this cycle was the last to begin, and is over."""
        return self._last is not None and self._last.number == cycle.number and not self._open

    def trouble(self) -> str:
        """Why the loop is not served now."""
        if refusal := self._leases.refusal(self._pacer.now_ns()):
            return refusal
        if self._last and not self._last.bits:
            return "the grant has no whole bit"
        return self._failure or "no command comes from the hub: is the loop's Job running?"

    def next_cycle(self, sample_after_ns: int) -> Cycle | None:
        """The first cycle not yet begun that samples after this local time.

        A served loop that has no grant for it gets one with no bits, in which it coasts.
        """
        last, cycle_ns = self._last, self._cycle_ns
        after_ns = last.origin_ns + cycle_ns // 2 if last else sample_after_ns - 2 * cycle_ns
        granted = self._leases.next_cycle(after_ns, sample_after_ns)
        if not (last and self.is_served):
            return granted
        if granted and granted.origin_ns < after_ns + cycle_ns:  # the very next, as is usual
            return granted
        ahead = max((sample_after_ns - last.start_ns(last.grant.uplink)) // cycle_ns + 1, 1)
        coasting = self._later(last._replace(grant=last.grant._replace(bits=0.0)), ahead)
        if granted and granted.origin_ns < coasting.origin_ns + cycle_ns // 2:
            return granted
        return coasting

    def _later(self, cycle: Cycle, cycles: int) -> Cycle:
        origin_ns = cycle.origin_ns + cycles * self._cycle_ns
        return cycle._replace(number=cycle.number + cycles, origin_ns=origin_ns)

    def step(self, now_ns: int) -> int | None:
        if now_ns < self._last_step_ns:
            self._go_safe("simulated time jumped back")
        self._last_step_ns = now_ns
        lease = self._leases.in_force(now_ns)
        if lease is None:
            self._go_safe(self._leases.trouble)
            return self._leases.next_start_ns(now_ns)
        if self._open is None:
            due_ns = self._begin(now_ns)
        elif self._open.sample is not None:
            due_ns = self._code_and_send(self._open, now_ns)
        else:
            due_ns = self._finish(self._open, now_ns)
        return min(due_ns, lease.expiry_ns)

    def _begin(self, now_ns: int) -> int:
        """Sample if a cycle is due. Returns when to be called again."""
        too_late_ns = now_ns - round(_LATEST_SAMPLE * self._cycle_ns)
        # A served loop coasts through a cycle that it is too late for. An input that acts for
        # twice its time overshoots, and a plant that gets only such inputs can run away.
        cycle = self.next_cycle(too_late_ns - self._cycle_ns if self.is_served else too_late_ns)
        if cycle is None:
            return now_ns + self._cycle_ns
        if now_ns < (start_ns := cycle.start_ns(cycle.grant.uplink)):
            return start_ns
        if self._last:
            self._skip(round((cycle.origin_ns - self._last.origin_ns) / self._cycle_ns) - 1)
        self._last, self._open = cycle, _Open(cycle, None)
        if start_ns <= too_late_ns:
            self.counts.missed += 1
        elif cycle.bits:
            self._open = _Open(cycle, None, self._attempt(self._callbacks.sample, cycle))
        return now_ns

    def _skip(self, cycles: int) -> None:
        """Count cycles that had neither a sample nor an input."""
        if self.is_served:
            self.counts.missed += cycles
            self._silent_cycles += cycles

    def _code_and_send(self, opened: _Open, now_ns: int) -> int:
        """A step of its own, so that in a shared thread it delays no other loop's sample."""
        cycle = opened.cycle
        self._open = _Open(cycle, None)
        frame = self._attempt(self._coding.frame, opened.sample, cycle)
        if frame and frame.bits:
            self._send(frame, cycle, cycle.grant.uplink)
            self._open = _Open(cycle, self._deadline_ns(cycle))
        return now_ns

    def _attempt(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The result of a part of sampling. If it has none, the cycle is missed."""
        try:
            result = function(*arguments)
        except Exception as error:
            self._failure, result = self._complain_of("sample", error), None
        self.counts.missed += result is None
        return result

    def _deadline_ns(self, cycle: Cycle) -> int:
        """The wait for a command must leave the next sample half of its uplink."""
        uplink, downlink = cycle.grant.uplink, cycle.grant.downlink
        next_send_ns = (cycle.start_ns(uplink) + cycle.end_ns(uplink)) // 2 + self._cycle_ns
        expected_ns = max(cycle.end_ns(downlink), self._pacer.now_ns())
        return min(expected_ns + round(PATIENCE * self._cycle_ns), next_send_ns)

    def _finish(self, opened: _Open, now_ns: int) -> int:
        """Actuate if the downlink has ended. Returns when to be called again."""
        cycle, deadline_ns = opened.cycle, opened.deadline_ns
        end_ns = cycle.end_ns(cycle.grant.downlink)
        if now_ns < end_ns:
            return end_ns
        data = None
        if deadline_ns is not None:
            frame, arrived_ns = self._take_frame(cycle.number)
            if frame is None and now_ns < deadline_ns:
                return deadline_ns
            data = frame.data if frame and frame.bits else None
            self.counts.lost += data is None
            self.counts.late += data is not None and arrived_ns > end_ns
        self._open = None
        on_time_ns = max(end_ns, cycle.start_ns(cycle.grant.uplink) + self._cycle_ns)
        late_cycles = max(round((now_ns - on_time_ns) / self._cycle_ns), 0)
        self._actuate(data, cycle, late_cycles)
        if late_cycles:  # the input stands for the last of them
            self._last = self._later(cycle, late_cycles)
            self._skip(late_cycles)
        return now_ns

    def _take_frame(self, number: int) -> tuple[Frame | None, int]:
        while self._arrivals:
            frame, arrived_ns = self._arrivals.popleft()
            if frame.cycle == number:
                return frame, arrived_ns
        return None, 0

    def _actuate(self, data: bytes | None, cycle: Cycle, late_cycles: int) -> None:
        self._silent_cycles = self._silent_cycles + 1 if data is None else 0
        if self.is_served and self._silent_cycles > self._coast_cycles:
            self._go_safe(self.trouble())
            return
        try:
            command = self._coding.command(data, cycle, late_cycles)
            if self.is_served or data is not None:
                self._callbacks.actuate(command, cycle)
        except Exception as error:
            self._failure = self._complain_of("actuate", error)
            self.is_served = True  # the failed call may have moved the actuator
            self._go_safe(self._failure)
            return
        if data is not None:
            self._failure = ""
            if not self.is_served:
                self.is_served = True
                self._announce(cycle)

    def _go_safe(self, reason: str) -> None:
        was_served, self.is_served = self.is_served, False
        if was_served:
            self.breaks += 1
            try:
                self._callbacks.go_safe(reason)
            except Exception as error:
                self._complain_of("go_safe", error)
        if was_served or self._open:
            self._coding.restart()
        self._open = None
        if self._last and self._last.origin_ns > self._pacer.now_ns():
            self._last = None  # time has jumped back

"""The hub's end of a loop, without ROS: from the uplink's data to the command, on time."""

from collections.abc import Callable

from sc3_allocator.errors import InputError
from sc3_allocator.model.allocation import Grant
from sc3_allocator.robot.lease import Cycle, Leases, to_ns
from sc3_allocator.robot.pacer import Pacer
from sc3_allocator.robot.transport import PATIENCE, End, Frame, Transport

Compute = Callable[[bytes, Cycle], bytes | None]


class JobEnd(End):
    """Runs `compute` at the start of each compute window, or when the data comes if that is later.

    Args:
        compute: as for `Job`.
        reserve: called in the pacer's thread, whenever that wakes, with the grants whose jobs
            come next. A larger budget must be there before its job, since Linux fills it at a wake.
            It returns whether the thread has a reservation.
    """

    def __init__(
        self,
        leases: Leases,
        pacer: Pacer,
        transport: Transport,
        complain: Callable[[str], None],
        compute: Compute | None = None,
        reserve: Callable[[list[Grant]], bool] | None = None,
    ) -> None:
        super().__init__(leases, pacer, transport, complain)
        self._function, self._reserve = compute, reserve
        self._data: tuple[Frame, Cycle] | None = None  # waits for its compute window
        self._command: tuple[Frame, Cycle] | None = None  # waits for its downlink
        self._last_step_ns = 0
        self._has_answered = self._is_reserved = False
        self._refilled_ns = 0  # after a late job, when the budget is certainly whole again

    def step(self, now_ns: int) -> int | None:
        if now_ns < self._last_step_ns:  # simulated time has jumped back
            self._data = self._command = None
        self._last_step_ns = now_ns
        if self._command:
            frame, cycle = self._command
            if now_ns < (start_ns := cycle.start_ns(cycle.grant.downlink)):
                return start_ns
            self._command = None
            self._send(frame, cycle, cycle.grant.downlink)
        while self._arrivals and not self._data:
            self._data = self._accept(*self._arrivals.popleft(), now_ns)
        expiry_ns = self._follow_grants(now_ns)
        if not self._data:
            return expiry_ns
        frame, cycle = self._data
        if now_ns < (start_ns := cycle.start_ns(cycle.grant.compute)):
            return start_ns
        self._data = None
        command = self._answer(frame, cycle, now_ns)
        if command and self._transport.keeps_windows:
            self._send(command, cycle, cycle.grant.downlink)
        elif command:
            self._command = command, cycle
        return now_ns if self._command or self._arrivals or self._reserve else None

    def _follow_grants(self, now_ns: int) -> int | None:
        """Reserve for the coming jobs. Returns when the last of their grants expires."""
        if not self._reserve:
            return None
        times_ns = now_ns, self._leases.next_start_ns(now_ns) or now_ns
        leases = [lease for time_ns in times_ns if (lease := self._leases.in_force(time_ns))]
        waiting = [self._data[1].grant] if self._data else []
        self._is_reserved = self._reserve([*waiting, *(lease.grant for lease in leases)])
        return max((lease.expiry_ns for lease in leases), default=None)

    def _accept(self, frame: Frame, arrived_ns: int, now_ns: int) -> tuple[Frame, Cycle] | None:
        """The frame with its cycle, if a grant covers that and it is not far in the future."""
        cycle = self._leases.cycle(frame.cycle)
        if cycle is None or cycle.origin_ns > now_ns + 2 * to_ns(cycle.grant.cycle_time_s):
            self.counts.lost += 1
            return None
        self.counts.late += arrived_ns > cycle.start_ns(cycle.grant.compute)
        return frame, cycle

    def _answer(self, frame: Frame, cycle: Cycle, now_ns: int) -> Frame | None:
        grant = cycle.grant
        if now_ns > cycle.end_ns(grant.downlink) + to_ns(grant.cycle_time_s):
            self.counts.missed += 1  # the robot has given up, and newer data is waiting
            return None
        if not frame.bits:
            self.counts.lost += 1
            return frame  # tells the robot not to wait
        # A late job has spent the next one's budget, and Linux would make that one late too, and
        # so on for many cycles. One job that is left out ends this.
        deadline_ns = cycle.end_ns(grant.downlink) + to_ns(PATIENCE * grant.cycle_time_s)
        if deadline_ns < self._refilled_ns:
            self.counts.missed += 1
            return Frame(cycle.number, b"", 0)
        command = self._compute(frame, cycle)
        if self._is_reserved and (ended_ns := self._pacer.now_ns()) > deadline_ns:
            self._refilled_ns = ended_ns + to_ns(grant.cycle_time_s)
        return command

    def _compute(self, frame: Frame, cycle: Cycle) -> Frame | None:
        try:
            data = self._function(frame.data, cycle) if self._function else frame.data
            if self._has_answered and frame.bits > cycle.bits and data == frame.data:
                # Such data has fitted before, so the two ends differ only in their newest grant.
                self.counts.lost += 1
                return Frame(cycle.number, b"", 0)
            command = self._command_frame(frame, data, cycle)
        except Exception as error:
            self._complain_of("compute", error)
            command = None
        self.counts.missed += command is None
        self._has_answered |= command is not None
        return command

    @staticmethod
    def _command_frame(uplink: Frame, command: bytes | None, cycle: Cycle) -> Frame | None:
        if command is None:
            return None
        if not isinstance(command, bytes | bytearray):
            raise InputError(f"it must return bytes or None, not {type(command).__name__}")
        # The codec's bytes pass unchanged, and their last byte may be only partly used.
        bits = uplink.bits if command == uplink.data else 8 * len(command)
        if bits > cycle.bits:
            raise InputError(f"its command has {bits} bits, and the downlink carries {cycle.bits}")
        return Frame(cycle.number, bytes(command), bits)

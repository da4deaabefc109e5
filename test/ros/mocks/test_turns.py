"""Loops and messages that share a thread, on a clock that only their own work advances."""

import math
from collections import deque

import pytest

from sc3_allocator.hub.dates import Timing
from sc3_allocator.robot.clock import SAME_CLOCK
from sc3_allocator.robot.coding import OwnCoding
from sc3_allocator.robot.job_end import JobEnd
from sc3_allocator.robot.lease import Lease, Leases
from sc3_allocator.robot.pacer import PolledPacer
from sc3_allocator.robot.robot_end import Callbacks, RobotEnd
from sc3_allocator.ros.mocks.turns import Turns
from support.bench import CYCLE_NS, GRANT, LOOP, MS, S

LIFETIME_NS = Timing().lifetime_ns(0.02)
# As in the paper's allocation, one cycle's input and the next one's sample are due together.
FULL_CYCLE = GRANT._replace(
    uplink=GRANT.uplink._replace(start_s=0.0), downlink=GRANT.downlink._replace(start_s=0.019)
)
CYCLES = 200


class Thread:
    """Runs as `run_nodes` does: a poll, then one message or a wait. All work takes time."""

    def __init__(self, loops, *, sample_ms=0, actuate_ms=0, message_ms=0, endless_ms=0):
        self.now_ns, self._message_ms, self._queue = 0, message_ms, deque()
        self.robots = [self._robot(sample_ms, actuate_ms) for _ in range(loops)]
        self._turns = Turns([robot._pacer for robot in self.robots], tick_s=1e-9 * CYCLE_NS)
        if endless_ms:
            self.robots[0]._pacer.add(lambda now_ns: self._work(endless_ms, now_ns))

    def run(self, arrival_ms):
        """In each cycle, the grants and a tick join the queue at this phase, unless still in it."""
        arrival_ns = round(arrival_ms * MS)
        while self.now_ns < CYCLES * CYCLE_NS:
            wait_ns = math.ceil(S * min(self._turns.poll(), 1))
            if self.now_ns >= arrival_ns:
                self._queue += [each for each in (*self.robots, None) if each not in self._queue]
                arrival_ns += CYCLE_NS * ((self.now_ns - arrival_ns) // CYCLE_NS + 1)
            if self._queue:
                self._hear(self._queue.popleft())
            else:
                self.now_ns = min(self.now_ns + wait_ns, arrival_ns)
        return [robot.counts.sent / CYCLES for robot in self.robots]

    def _work(self, time_ms, result=None):
        self.now_ns += round(time_ms * MS)
        return result

    def _hear(self, robot):
        self._work(self._message_ms)
        if robot is None:
            self._turns.tick()
            return
        lease = Lease(FULL_CYCLE, "", self.now_ns, self.now_ns + LIFETIME_NS, SAME_CLOCK)
        robot._leases.add(lease, self.now_ns)
        robot._pacer.wake()

    def _robot(self, sample_ms, actuate_ms):
        pacer, leases, up, down = PolledPacer(), Leases(), Antenna(), Antenna()
        pacer.now_ns, up.peer, down.peer = lambda: self.now_ns, down, up
        callbacks = Callbacks(
            lambda _: self._work(sample_ms, b"x"), lambda *_: self._work(actuate_ms), lambda _: None
        )
        robot = RobotEnd(leases, pacer, up, pytest.fail, LOOP, callbacks, OwnCoding())
        JobEnd(leases, pacer, down, pytest.fail).start()
        robot.start()
        return robot


class Antenna:
    keeps_windows = True

    def open(self, receive):
        self.receive = receive

    def send(self, frame, _):
        self.peer.receive(frame)


def test_messages_that_wait_at_the_start_of_a_cycle_cost_no_sample():
    thread = Thread(2, sample_ms=2, actuate_ms=2.5, message_ms=3.5)
    assert min(thread.run(arrival_ms=0)) > 0.97


def test_loops_share_the_samples_for_which_there_is_time():
    # Two inputs and a sample take over half a cycle, so only the loop that goes first can sample.
    sampled = Thread(2, sample_ms=3, actuate_ms=4).run(arrival_ms=15)
    assert min(sampled) > 0.45
    assert sum(sampled) < 1.5


def test_steps_that_are_always_due_let_no_grant_expire():
    thread = Thread(2, endless_ms=0.5, message_ms=0.5)
    assert min(thread.run(arrival_ms=15)) > 0.97
    assert [robot.breaks for robot in thread.robots] == [0, 0]


def test_steps_go_on_while_no_tick_gets_through():
    pacer, calls = PolledPacer(), []
    pacer.add(lambda now_ns: calls.append(now_ns) or now_ns)
    assert (Turns([pacer], tick_s=0.01).poll(), len(calls)) == (0, 1)


def test_with_no_loop_nothing_is_ever_due():
    turns = Turns([], tick_s=0.01)
    turns.tick()
    assert turns.poll() == math.inf

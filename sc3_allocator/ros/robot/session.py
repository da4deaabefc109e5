"""One loop's contact with the hub: its grants, the hub's clock, and the thread that keeps time."""

import random
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from sc3_msgs import msg

from sc3_allocator.errors import InputError, require_range, shown
from sc3_allocator.model.loop import Loop
from sc3_allocator.robot.clock import HubClock
from sc3_allocator.robot.lease import to_ns
from sc3_allocator.robot.pacer import Pacer, PolledPacer, SteppedPacer, ThreadPacer
from sc3_allocator.robot.reception import Reception
from sc3_allocator.ros.convert import nanoseconds
from sc3_allocator.ros.qos import NEWEST, STREAM
from sc3_allocator.ros.spin import ANY_STEP, make_executor, prepare_logging, steady_timer
from sc3_allocator.ros.wire import read_grant

_ASK_CHECK_S = 0.1
_LONGEST_ROUND_TRIP_NS = to_ns(60.0)


class Session:
    """Takes messages on a hidden node with a thread of its own, so a busy executor delays nothing.

    Args:
        node: gives the context, the remapping rules and simulated time.
        loop, hub, clock_error_s: as for `Robot`.
        pacer: one that the caller advances. By default it follows the steady or simulated clock.
    """

    def __init__(
        self,
        node: Node,
        loop: Loop,
        hub: str,
        clock_error_s: float | None = None,
        pacer: Pacer | None = None,
    ) -> None:
        if clock_error_s is not None:
            require_range("clock_error_s", clock_error_s, 0, 3600, "s")
        prepare_logging()
        self.loop = loop
        self.assumed_se = (0.0, 0.0)  # uplink and downlink, in the newest grant
        self._node, self._prefix = node, f"{hub.rstrip('/')}/" if hub else ""
        self.is_simulated = bool(node.get_clock().ros_time_is_active)
        self._newest_ns = 0
        self._first_wall_offset_ns = 0 if self.is_simulated else time.time_ns() - self.now_ns()
        try:
            echoes = self.topic("clock")
        except RuntimeError:
            raise InputError(f"{shown(hub)} is not a ROS namespace", key="hub") from None
        self._listener = Node(
            f"_sc3_{loop.name}_{random.SystemRandom().getrandbits(32):08x}",
            context=node.context,
            namespace=node.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self.reception = Reception(
            loop,
            None if self.is_simulated else HubClock(clock_error_s),
            lambda: self._listener.count_publishers(echoes) > 0,
        )
        self.pacer = pacer or (
            SteppedPacer(self.now_ns()) if self.is_simulated else ThreadPacer(f"sc3 {loop.name}")
        )
        self._follows_clock = pacer is None
        self._steps = node.get_clock().create_jump_callback(ANY_STEP, post_callback=self._follow)
        self._salt = random.SystemRandom().getrandbits(62)  # others ask on the same topic
        self._requests = self._listener.create_publisher(
            msg.ClockEcho, node.resolve_topic_name(f"{self._prefix}clock_request"), STREAM
        )
        # A thread that also keeps the windows must not spend its time on grants that are replaced.
        grants = NEWEST if isinstance(pacer, PolledPacer) else STREAM
        self.listen(msg.Grant, "grant", self._hear_grant, raw=True, qos=grants)
        self.listen(msg.ClockEcho, "clock", self._hear_echo)
        self.every(_ASK_CHECK_S, self._ask_for_clock)
        self._is_closed, self._owns_listener = False, True
        self._thread = threading.Thread(
            target=unless_shut_down, args=(node, self._spin), name=f"sc3 {loop.name}", daemon=True
        )

    def start(self) -> None:
        """Begin to take messages. Call this once, after all calls of `listen` and `every`."""
        self._thread.start()

    def hand_over(self) -> Node:
        """In place of `start`: the hidden node, which the caller must spin and then destroy."""
        self._owns_listener = False
        return self._listener

    def stop_listening(self) -> None:
        """End the thread that takes messages. No `hear` or `action` runs after this."""
        self._is_closed = True
        if self._thread.is_alive():
            self._thread.join()

    def close(self) -> None:
        """End both threads."""
        self.stop_listening()
        self._steps.unregister()
        self.pacer.close()
        if self._owns_listener:
            self._listener.destroy_node()

    def now_ns(self) -> int:
        """The local time: simulated if the node follows /clock, and else steady."""
        if self.is_simulated:
            return int(self._node.get_clock().now().nanoseconds)
        return time.monotonic_ns()

    def stamp_ns(self) -> int:
        """The node's time as it would be if its clock had never stepped. Reports go by this."""
        return self.now_ns() + self._first_wall_offset_ns

    def topic(self, name: str) -> str:
        """The full name of one of the loop's topics, after the node's remapping rules."""
        return str(self._node.resolve_topic_name(f"{self._prefix}loops/{self.loop.name}/{name}"))

    def listen(
        self,
        kind: type,
        name: str,
        hear: Callable[[Any], None],
        raw: bool = False,
        qos: QoSProfile = STREAM,
    ) -> None:
        """Call `hear`, in the session's thread, with each message on one of the loop's topics."""

        def callback(message: Any) -> None:
            unless_shut_down(self._node, hear, message)

        self._listener.create_subscription(kind, self.topic(name), callback, qos, raw=raw)

    def every(self, period_s: float, action: Callable[[], None]) -> None:
        """Call `action` periodically in the session's thread, also while simulated time stands."""
        steady_timer(self._listener, period_s, lambda: unless_shut_down(self._node, action))

    def _spin(self) -> None:
        context = self._node.context
        executor = make_executor(context)
        executor.add_node(self._listener)
        while context.ok() and not self._is_closed:
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()

    def _follow(self, _: object) -> None:
        if not self.is_simulated:
            return
        now_ns = self.now_ns()
        if now_ns < self._newest_ns:
            self.reception.leases.clear()
        self._newest_ns = now_ns
        if self._follows_clock and isinstance(self.pacer, SteppedPacer):
            self.pacer.advance_to(now_ns)

    def _hear_grant(self, data: bytes) -> None:
        wall_ns, now_ns = time.time_ns(), self.now_ns()
        try:
            heard = read_grant(data)
        except InputError as error:
            self.reception.leases.trouble = f"the hub's grant is malformed: {error}"
            return
        self.assumed_se = heard.se
        self.reception.hear_grant(
            heard.grant, heard.reason, heard.validity, heard.stamp_ns, now_ns, wall_ns
        )
        if self.reception.offset is None:
            self._ask_for_clock()
        self.pacer.wake()

    def _ask_for_clock(self) -> None:
        if self.reception.should_ask(self.now_ns()):
            request = msg.ClockEcho(name=self.loop.name)
            request.token = self._salt + self.now_ns()
            self._requests.publish(request)

    def _hear_echo(self, echo: msg.ClockEcho) -> None:
        now_ns, sent_ns = self.now_ns(), echo.token - self._salt
        if 0 <= now_ns - sent_ns < _LONGEST_ROUND_TRIP_NS:
            self.reception.hear_echo(nanoseconds(echo.header.stamp), sent_ns, now_ns)


def unless_shut_down(node: Node, function: Callable[..., None], *values: Any) -> None:
    """Call a function that uses ROS, which a Ctrl-C can shut down at any moment from outside."""
    try:
        function(*values)
    except Exception:
        if node.context.ok():
            raise

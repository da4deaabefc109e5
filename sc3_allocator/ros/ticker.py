"""A periodic call that follows a node's time, and that does not trust a timer with it.

After a burst on /clock, rclpy's events executor calls a timer on that clock several times over,
and then not for as many periods. And any timer waits for a system clock that was set back.
"""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

_ANY_STEP = JumpThreshold(
    min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
)


class Ticker:
    """Calls `action` whenever simulated time enters another period, or else on steady time.

    The node keeps it alive until `stop`.
    """

    def __init__(self, node: Node, period_s: float, action: Callable[[], None]) -> None:
        self._node, self._clock, self._action = node, node.get_clock(), action
        self._period_ns = round(1e9 * period_s)
        self._period: int | None = None  # the number of that in which we last called
        self._is_stopped = False
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(period_s, self._follow_steady_time, clock=steady)
        self._steps = self._clock.create_jump_callback(
            _ANY_STEP, post_callback=self._follow_simulated_time
        )

    def stop(self) -> None:
        self._is_stopped = True  # the events executor may have a call in its queue already
        self._node.destroy_timer(self._timer)
        self._steps.unregister()

    def _follow_steady_time(self) -> None:
        if not (self._is_stopped or self._clock.ros_time_is_active):
            self._action()

    def _follow_simulated_time(self, _: object) -> None:
        period = self._clock.now().nanoseconds // self._period_ns
        if self._clock.ros_time_is_active and period != self._period:
            self._period = period
            self._action()

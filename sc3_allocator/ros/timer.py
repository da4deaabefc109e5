"""A timer whose next call is never more than a period away."""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer


def every(node: Node, period_s: float, action: Callable[[], None]) -> Timer:
    """Call `action` once a period of simulated time if the node uses that, else of steady time."""

    def tick() -> None:
        # After a burst on /clock, rclpy's events executor calls a timer several times over. Each
        # call would put the next one off by a period, in which grants could expire.
        if timer.time_until_next_call() > timer.timer_period_ns:
            timer.reset()
        action()

    clock = node.get_clock()
    if not clock.ros_time_is_active:  # a timer would wait for a system clock that is set back
        clock = Clock(clock_type=ClockType.STEADY_TIME)
    timer = node.create_timer(period_s, tick, clock=clock)
    return timer

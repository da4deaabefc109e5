"""Timers on a simulated clock that comes in bursts."""

from support.ros import Graph  # noqa: F401  (skips this module where there is no ROS)

# isort: split
import rclpy
from rclpy.parameter import Parameter
from rclpy.time import Time

from sc3_allocator.ros.spin import make_executor
from sc3_allocator.ros.timer import every

STEP_NS, PERIOD_NS = 2_000_000, 20_000_000


def test_a_burst_of_the_clock_does_not_put_the_next_call_off(graph):
    rclpy.init(args=[])
    executor = make_executor()
    node = rclpy.create_node("timed", parameter_overrides=[Parameter("use_sim_time", value=True)])
    clock, calls_ns = node.get_clock(), []
    try:
        every(node, PERIOD_NS / 1e9, lambda: calls_ns.append(clock.now().nanoseconds))
        executor.add_node(node)
        for burst in range(1, 6):
            for step in range(15):
                now_ns = (15 * burst + step) * STEP_NS
                clock.set_ros_time_override(Time(nanoseconds=now_ns, clock_type=clock.clock_type))
            for _ in range(40):
                executor.spin_once(timeout_sec=0.001)
            graph.wait_for(
                lambda due_ns=now_ns: executor.spin_once(timeout_sec=0.01) or due_ns in calls_ns,
                f"a call after burst {burst}",
            )
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()

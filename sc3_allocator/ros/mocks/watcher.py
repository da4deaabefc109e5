"""Hears what the demo shows: the newest allocation, and each loop's cost and counts."""

import contextlib
from collections.abc import Iterator, Sequence

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sc3_msgs.msg import Allocation, LoopCost

from sc3_allocator.ros.mailbox import Mailbox
from sc3_allocator.ros.qos import NEWEST


class Watcher(Node):
    """Takes messages only when asked, so that it leaves the CPU to the loops."""

    def __init__(self, namespace: str, names: Sequence[str]) -> None:
        super().__init__("demo_table", namespace=namespace, start_parameter_services=False)
        self.allocation: Allocation | None = None
        self.costs: dict[str, LoopCost] = {}
        self.counts: dict[str, dict[str, str]] = {}  # by `robot NAME` and `job NAME`
        self._allocations = Mailbox(self, Allocation, "allocation", NEWEST)
        self._costs = {
            name: Mailbox(self, LoopCost, f"loops/{name}/cost", NEWEST) for name in names
        }
        every = QoSProfile(depth=4 * len(names) + 4, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._diagnostics = Mailbox(self, DiagnosticArray, "/diagnostics", every)

    def take_newest(self) -> None:
        """Take what has come."""
        for allocation, _ in self._allocations.take():
            self.allocation = allocation
        for name, mailbox in self._costs.items():
            for cost, _ in mailbox.take():
                self.costs[name] = cost
        for message, _ in self._diagnostics.take():
            self._hear_diagnostics(message)

    def _hear_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {each.key: each.value for each in status.values}
            if "outside_window" in values:
                self.counts[status.name.partition(": ")[2]] = values


@contextlib.contextmanager
def watching(namespace: str, names: Sequence[str]) -> Iterator[Watcher]:
    """A watcher, with ROS started for it. Signals are left to the caller."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        watcher = Watcher(namespace, names)
        yield watcher
        watcher.destroy_node()
    finally:
        rclpy.try_shutdown()

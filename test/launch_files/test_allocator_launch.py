"""allocator.launch.py under launch_testing."""

import os
import signal

import pytest

from support import launching

# isort: split
import launch_testing
from launch.events.process import ProcessExited
from sc3_msgs.msg import Allocation, ChannelState

from sc3_allocator.ros.qos import LATCHED


@pytest.mark.launch_test
def generate_test_description():
    return launching.launched("allocator.launch.py", scenario="paper", bandwidth="2e6")


class TestTheHub(launching.WhileRunning):
    def setUp(self):
        super().setUp()
        self.allocations = self.graph.listen(Allocation, "allocation")
        self.set("channel_timeout", 600)
        self.steady = self.costing(5.27855)

    def set(self, name, value):
        assert self.graph.set_parameter(name, value).successful

    def costing(self, cost):
        expected = pytest.approx(cost, rel=1e-5)
        return self.graph.next_message(self.allocations, lambda new: new.total_cost == expected)

    def test_a_fade_shifts_the_allocation(self):
        reports = self.graph.node.create_publisher(ChannelState, "loops/loop1/channel", LATCHED)
        reports.publish(ChannelState(uplink_se=2.0, downlink_se=12.2))
        faded = self.graph.next_message(self.allocations, lambda new: new.uplink_se[0] == 2)
        assert faded.uplink_bandwidth_hz[0] > 1.5 * self.steady.uplink_bandwidth_hz[0]
        assert faded.bits[1] < self.steady.bits[1]
        reports.publish(ChannelState(uplink_se=10.5, downlink_se=12.2))
        self.costing(5.27855)

    def test_a_parameter_takes_effect_live(self):
        self.set("access", "staggered")
        assert self.costing(4.55476).access == "staggered"
        self.set("access", "split")

    def test_overload_degrades(self):
        self.set("bandwidth", "100 kHz")
        tight = self.graph.next_message(self.allocations, lambda new: new.status == "degraded")
        assert sum(tight.admitted) == 3
        assert tight.missing_bandwidth_hz == pytest.approx(44.324e3, abs=1)
        self.set("bandwidth", "2 MHz")

    def test_when_killed_it_is_started_again(self, proc_info):
        os.kill(proc_info[proc_info.processes()[0]].pid, signal.SIGKILL)
        # A new process begins its epochs at the clock's microseconds, far above the old one's.
        self.graph.next_message(self.allocations, lambda new: new.epoch > self.steady.epoch + 10**5)


@launch_testing.post_shutdown_test()
class TestTheEnd(launching.AfterShutdown):
    def test_it_exits_0(self, proc_info):
        (last_event,) = proc_info
        assert isinstance(last_event, ProcessExited)
        assert last_event.returncode == 0

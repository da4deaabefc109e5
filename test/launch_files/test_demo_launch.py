"""demo.launch.py under launch_testing."""

import pytest

from support import launching

# isort: split
import launch_testing
from sc3_msgs.msg import Allocation, Grant, LoopCost


@pytest.mark.launch_test
def generate_test_description():
    return launching.launched("demo.launch.py", namespace="sc3/site")


class TestTheDemo(launching.WhileRunning):
    def test_grants_flow_and_close_the_loops(self):
        for name in ("loop1", "loop2", "loop3", "loop4"):
            grants = self.graph.listen(Grant, f"site/loops/{name}/grant")
            first = self.graph.next_message(grants, lambda grant: grant.admitted)
            assert self.graph.next_message(grants).epoch > first.epoch
        costs = self.graph.listen(LoopCost, "site/loops/loop1/cost")
        cost = self.graph.next_message(costs, lambda cost: cost.cycles > 20, "a measured cost")
        assert not cost.diverged

    def test_the_channels_fade(self):
        allocations = self.graph.listen(Allocation, "site/allocation")
        first = self.graph.next_message(allocations).uplink_se[0]
        self.graph.next_message(allocations, lambda later: abs(later.uplink_se[0] - first) > 0.2)


@launch_testing.post_shutdown_test()
class TestTheEnd(launching.AfterShutdown):
    def test_every_process_exits_0(self, proc_info):
        assert len(proc_info.process_names()) == 3
        launch_testing.asserts.assertExitCodes(proc_info)

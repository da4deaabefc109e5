"""The executable `mock_robots`: the nodes of a scenario's loops, or of some, in one process."""

import sys
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from sc3_allocator.errors import InputError, require_range
from sc3_allocator.ros.mocks.robot import MockLoop, Options
from sc3_allocator.ros.mocks.turns import Turns
from sc3_allocator.ros.spin import Ticker, run_nodes
from sc3_allocator.scenario.load import load_scenario
from sc3_allocator.sim.links import DEMO_FADING_DB, with_fading

_LONGEST_MEASURING_S = 0.05  # well within the allocator's time-out for reports


class MockRobots(Node):
    """Holds the parameters and the clock of all the robots."""

    def __init__(self) -> None:
        super().__init__("mock_robots")
        path = self._declare("scenario", "paper", "a scenario file, or an example's name")
        self._options = Options(
            plants=self._declare("plants", True, "false if a simulator serves the plants"),
            channels=self._declare("channels", True, "false if another node reports them"),
            early_inputs=self._declare(
                "early_inputs", False, "true if the simulator holds each input until its stamp"
            ),
            report_period_s=self._declare(
                "report_period", 0.0, "seconds between reports of a link that has not fallen"
            ),
            same_host=self._declare("same_host", False, "true if the hub has this machine's clock"),
            seed=self._declare("seed", 0, "of the plants' noise and of the fading"),
        )
        fading_db = self._declare("fading_db", DEMO_FADING_DB, "deviation of fixed links' SNR")
        processes = self._declare("processes", 1, "how many of these share the loops")
        process = self._declare("process", 0, "which of them this is, from 0")
        require_range("processes", processes, 1, 1000)
        require_range("process", process, 0, processes - 1)
        require_range("report_period", self._options.report_period_s, 0, 3600, "s")
        self._scenario = with_fading(load_scenario(path), fading_db, self._options.seed)
        self._loops = self._scenario.loops[process::processes]
        self._mocks: list[MockLoop] = []

    def make_parts(self) -> list[Node]:
        """Start the loops, and return their nodes."""
        hub = self._scenario.hub
        for loop in self._loops:
            try:
                self._mocks.append(MockLoop(self, loop, hub, self._options))
            except InputError as error:
                self._close_loops()
                raise error.in_loop(loop.name) from error
        pacers = [mock.polled for mock in self._mocks if mock.polled]
        tick_s = min(hub.period_s, _LONGEST_MEASURING_S)
        self.turns = Turns(pacers, tick_s)
        if self._options.channels or pacers:
            Ticker(self, tick_s, self._tick)
        return [node for mock in self._mocks for node in mock.nodes]

    def destroy_node(self) -> None:
        self._close_loops()
        super().destroy_node()

    def _close_loops(self) -> None:
        while self._mocks:
            self._mocks.pop().close()

    def _tick(self) -> None:
        self.turns.tick()
        if self._options.channels:
            for mock in self._mocks:
                mock.report()

    def _declare(self, name: str, default: Any, description: str) -> Any:
        """A parameter that is read once. An integer will do for a float."""
        about = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        value = self.declare_parameter(name, default, about).value
        if type(value) is int and type(default) is float:
            value = float(value)
        if type(value) is not type(default):
            raise InputError(f"must be a value like {default!r}, not {value!r}", key=name)
        return value


def main() -> int:
    robots: MockRobots

    def make_nodes() -> list[Node]:
        nonlocal robots
        robots = MockRobots()
        return [robots, *robots.make_parts()]

    return run_nodes(make_nodes, poll=lambda: robots.turns.poll())


if __name__ == "__main__":
    sys.exit(main())

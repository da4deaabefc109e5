"""The allocator node at 100 Hz: its ticks, its memory, its latency, and its return from a kill.

./dev run python benchmarks/node.py LOOPS SECONDS

Up to 64 loops use their own topics, and more the fleet-wide ones.
The node and a bare echo node are processes of their own, and this one plays the robots. Real
robots do not take the hub's CPU, so the node has one core, and the other two share a second.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rclpy
from fleets import fleet
from robots import Robots

from sc3_allocator import Scenario
from sc3_allocator.ros.mocks.graph import stay_on_this_host

PEERS = str(Path(__file__).with_name("peers.py"))
WARM_UP_S = 10.0
HUB_CORE, ROBOTS_CORE = sorted(os.sched_getaffinity(0))[-2:]


@contextlib.contextmanager
def running(core: int, *arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = ["taskset", "-c", str(core), sys.executable, PEERS, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()


def resident_mb(pid: int) -> float:
    """Of a process and its children."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6 + sum(map(resident_mb, map(int, children)))


def scenario_file(scenario: Scenario, with_loops: bool, folder: str) -> Path:
    loops = [
        {
            "name": loop.name,
            "cycle_time": loop.cycle_time_s,
            "extraction_ratio": loop.extraction_ratio,
            "cycles_per_bit": loop.cycles_per_bit,
            "uplink": {"se": 0},  # so that a loop is served only once its reports are heard
            "downlink": {"se": 0},
            "plant": vars(loop.plant),
        }
        for loop in scenario.loops
        if with_loops
    ]
    hub = {"bandwidth": scenario.hub.bandwidth_hz, "cpu": scenario.hub.cpu_hz}
    path = Path(folder, "fleet.json")
    path.write_text(json.dumps({"hub": hub, "loops": loops}))
    return path


def spread(times_s: list[float]) -> str:
    median, high, most = 1e3 * np.percentile(times_s, [50, 99, 100])
    return f"median {median:.2f} ms, 99th percentile {high:.2f} ms, most {most:.1f} ms"


def measure(count: int, own_topics: bool, seconds: float, folder: str) -> None:
    print(f"{count} loops on {'their own' if own_topics else 'the fleet-wide'} topics")
    scenario = fleet(count)
    path = scenario_file(scenario, not own_topics, folder)
    allocator = "allocator", "--ros-args", "--log-level", "fatal", "-p", f"scenario:={path}"
    robots = Robots(scenario, own_topics)
    with running(ROBOTS_CORE, "echo"), running(HUB_CORE, *allocator) as node:
        robots.wait_until_served()
        robots.spin_for(WARM_UP_S)
        robots.latencies_s.clear()
        first_mb = resident_mb(node.pid)
        robots.spin_for(seconds)
        print(f"  resident   {first_mb:.1f} MB, then {resident_mb(node.pid):.1f} MB")
        node.terminate()
        ticks = np.frombuffer(node.communicate()[0]).reshape(-1, 2)
    ticks_s = ticks[ticks[:, 0] > ticks[-1, 0] - seconds, 1].tolist()
    print(f"  tick       {spread(ticks_s)}; {len(ticks_s) / seconds:.1f} a second")
    print(f"  to grant   {spread(robots.latencies_s['allocator'])}")
    print(f"  bare echo  {spread(robots.latencies_s['echo'])}")

    restarts_s = []
    for _ in range(6):
        start_s = time.monotonic()
        with running(HUB_CORE, *allocator) as node:
            robots.wait_until_served()
            restarts_s.append(time.monotonic() - start_s)
            node.kill()
    print(
        f"  all served again after a kill: {min(restarts_s[1:]):.2f} to {max(restarts_s[1:]):.2f} s"
    )
    robots.destroy_node()


def main() -> None:
    stay_on_this_host()
    os.environ.setdefault("ROS_DOMAIN_ID", "17")
    count, seconds = int(sys.argv[1]), float(sys.argv[2])
    os.sched_setaffinity(0, {ROBOTS_CORE})
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as folder:
        measure(count, count <= 64, seconds, folder)
    rclpy.shutdown()


if __name__ == "__main__":
    main()

"""`equal` and `tdd`: every loop gets the same, whatever it needs."""

from dataclasses import replace

import numpy as np

from sc3_allocator.model.allocation import ComputeWindows, RadioWindows, Schedule
from sc3_allocator.solve.problem import Problem, Solution
from sc3_allocator.solve.schemes.shares import schedule_of_shares


def equal(problem: Problem) -> Solution:
    """B/K and F/K each, used in the best way inside the loop."""
    share = np.full(len(problem.fleet), 1 / len(problem.fleet))
    return Solution(schedule_of_shares(problem, share, share))


def tdd(problem: Problem) -> Solution:
    """T/K each, in which the loop has the whole band, up and then down, and the whole CPU."""
    hub, fleet = replace(problem.hub, access="shared"), problem.fleet
    problem = Problem(hub, fleet, problem.uplink_se, problem.downlink_se)
    count = len(fleet)
    bits = 1 / (count * (problem.a + problem.b))
    radio_s, compute_s = fleet.cycle_time_s * bits * (problem.a, problem.b)
    uplink_s, downlink_s = radio_s * problem.uplink_share, radio_s * problem.downlink_share

    start_s = fleet.cycle_time_s * np.arange(count) / count
    band = np.zeros(count), np.full(count, hub.bandwidth_hz)
    uplink = RadioWindows(start_s, uplink_s, *band)
    compute = ComputeWindows(start_s + uplink_s, compute_s, np.full(count, hub.cpu_hz))
    downlink = RadioWindows(start_s + uplink_s + compute_s, downlink_s, *band)
    return Solution(Schedule(bits, uplink, compute, downlink))

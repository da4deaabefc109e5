"""Fleets of any size for the benchmarks: an example's loops over and over, each a little off."""

from dataclasses import replace

import numpy as np

from sc3_allocator import FixedLink, Scenario, load_scenario
from sc3_allocator.model.arrays import Floats


def fleet(count: int, example: str = "paper", access: str = "split") -> Scenario:
    """An example's loops, repeated on a hub that grows with them."""
    scenario, rng = load_scenario(example), np.random.default_rng(0)
    loops = []
    for k in range(count):
        loop = scenario.loops[k % len(scenario.loops)]
        up, down, work = rng.uniform(0.9, 1.1, 3).tolist()
        links = FixedLink(loop.uplink.se * up), FixedLink(loop.downlink.se * down)
        loop = replace(loop, name=f"loop{k}", uplink=links[0], downlink=links[1])
        loops.append(replace(loop, cycles_per_bit=loop.cycles_per_bit * work))
    hub, growth = scenario.hub, count / len(scenario.loops)
    budgets = hub.bandwidth_hz * growth, hub.cpu_hz * growth
    return Scenario(replace(hub, bandwidth_hz=budgets[0], cpu_hz=budgets[1], access=access), loops)


def changing_ses(scenario: Scenario, periods: int) -> Floats:
    """For each period, a row of uplink SEs and one of downlink SEs, within 5% of the scenario's."""
    steady = np.transpose([(loop.uplink.se, loop.downlink.se) for loop in scenario.loops])
    return steady * np.random.default_rng(1).uniform(0.95, 1.05, (periods, *steady.shape))

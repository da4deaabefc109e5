"""The paper's problem (P1) as printed, for a generic solver that knows none of its theorems."""

import numpy as np
from scipy.optimize import minimize

from support.fleets import link_ses

VARIABLES = ("bits", "up_hz", "up_s", "cpu_hz", "down_hz", "down_s")


def paper_costs(scenario, bits):
    """Each loop's unweighted bound, for plants in the paper's form."""
    n, entropy, noise, efficiency = _plants(scenario)
    return n * noise / (2 ** (2 / n * (efficiency * bits - entropy)) - 1) + n * noise


def bits_for_costs(scenario, costs):
    n, entropy, noise, efficiency = _plants(scenario)
    return (n / 2 * np.log2(n * noise / (costs - n * noise) + 1) + entropy) / efficiency


def max_costs(scenario):
    return np.array([loop.max_cost or np.inf for loop in scenario.loops])


def best_bits(scenario, objective, floor_bits, **fixed):
    """The bits with the least `objective` under split access, with some `VARIABLES` fixed."""
    hub, count = scenario.hub, len(scenario.loops)
    uplink_se, downlink_se = link_ses(scenario)
    cycle_s, ratio, cycles = np.transpose(
        [(k.cycle_time_s, k.extraction_ratio, k.cycles_per_bit) for k in scenario.loops]
    )
    band_hz, cpu_hz = hub.bandwidth_hz / (2 * count), hub.cpu_hz / count
    guesses = 1.5 * floor_bits, band_hz, cycle_s / 3, cpu_hz, band_hz, cycle_s / 3
    start = dict(zip(VARIABLES, guesses, strict=True)) | fixed
    free = [name for name in VARIABLES if name not in fixed]

    def values(x):  # the solver moves the logarithm of each free value
        rows = zip(free, x.reshape(-1, count), strict=True)
        moved = start | {name: start[name] * np.exp(row) for name, row in rows}
        return [moved[name] * np.ones(count) for name in VARIABLES]

    def slack(x):
        bits, up_hz, up_s, cpu_hz, down_hz, down_s = values(x)
        used = (
            bits / (ratio * up_hz * up_s * uplink_se),
            bits / (down_hz * down_s * downlink_se),
            (up_s + bits / ratio * cycles / cpu_hz + down_s) / cycle_s,
            [(up_hz + down_hz).sum() / hub.bandwidth_hz],
            [] if "cpu_hz" in fixed else [cpu_hz.sum() / hub.cpu_hz],
        )
        return -np.log(np.concatenate(used))

    found = minimize(
        lambda x: objective(values(x)[0]),
        np.zeros(len(free) * count),
        method="SLSQP",
        bounds=[(np.log(1.000001 / 1.5), 5)] * count + [(-12, 5)] * (len(free) - 1) * count,
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 500, "ftol": 1e-9},
    )
    assert slack(found.x).min() > -1e-5, found.message
    return values(found.x)[0]


def _plants(scenario):
    return np.transpose(
        [
            (k.plant.states, k.plant.entropy_bits, k.plant.noise_variance, k.coding_efficiency)
            for k in scenario.loops
        ]
    )

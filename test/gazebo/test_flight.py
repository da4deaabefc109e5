"""Our four processes hold the example world's poles up, in Gazebo's physics library."""

import numpy as np
import pytest

from support.ros import Graph  # noqa: F401  (skips this module where there is no ROS)

# isort: split
from support.cart_poles import NAMES
from support.gazebo_flight import Flight

UPRIGHT_RAD, FALLEN_RAD = 0.2, 1.5
TOO_NARROW_HZ = 500.0


def greatest_tilts(flight):
    return np.array([max(abs(s.state[1]) for s in flight.states[name]) for name in NAMES])


def test_the_poles_stand_while_the_band_suffices_and_fall_when_it_does_not(graph, world):
    flight = Flight(graph, world)
    graph.wait_for(lambda: flight.fly(0.1) or flight.controlled == set(NAMES), "closed loops")
    flight.fly(0.5)
    before = flight.allocations[-1]
    flight.fly(4)
    after = flight.allocations[-1]
    assert (after.status, after.policy) == ("ok", "optimal")
    assert (greatest_tilts(flight) > 1e-3).all(), "a pole that is not pushed stands by itself"
    assert (greatest_tilts(flight) < UPRIGHT_RAD).all()

    # The hub has flown from the short pole towards the tall one.
    assert after.uplink_se[0] < before.uplink_se[0] - 1
    assert after.uplink_se[1] > before.uplink_se[1] + 1
    assert after.uplink_bandwidth_hz[1] != pytest.approx(before.uplink_bandwidth_hz[1], rel=0.1)

    assert graph.set_parameter("bandwidth", TOO_NARROW_HZ).successful
    flight.fly(3)
    starved = flight.allocations[-1]
    assert starved.missing_bandwidth_hz > 0
    assert (greatest_tilts(flight) > FALLEN_RAD).all()
    assert [process.stop() for process in flight.processes] == [0] * 4

"""Our four processes hold the example world's poles up, in Gazebo's physics library."""

import math

import numpy as np

from support.ros import Graph  # noqa: F401  (skips this module where there is no ROS)

# isort: split
from support.cart_poles import NAMES
from support.gazebo_flight import Flight

UPRIGHT_RAD, FALLEN_RAD = 0.2, 1.5
TOO_NARROW_HZ = 500.0


def greatest_tilts(flight):
    return np.array([max(abs(s.state[1]) for s in flight.states[name]) for name in NAMES])


def distances_m(world):
    return np.array([math.dist(world.position("hub"), world.position(name)) for name in NAMES])


def test_the_poles_stand_while_the_band_suffices_and_fall_when_it_does_not(graph, world):
    flight = Flight(graph, world)
    graph.wait_for(lambda: flight.fly(0.1) or flight.controlled == set(NAMES), "closed loops")
    flight.fly(0.5)
    before, before_m = flight.allocations[-1], distances_m(world)
    flight.fly(4)
    after = flight.allocations[-1]
    assert (after.status, after.policy) == ("ok", "optimal")
    assert (greatest_tilts(flight) > 1e-3).all(), "a pole that is not pushed stands by itself"
    assert (greatest_tilts(flight) < UPRIGHT_RAD).all()

    # Wherever on its circle the hub was, it has flown away from one pole and towards another.
    flown_m = distances_m(world) - before_m
    gains = np.subtract(after.uplink_se, before.uplink_se)
    assert gains[flown_m.argmax()] < -0.5
    assert gains[flown_m.argmin()] > 0.5
    assert not np.allclose(after.uplink_bandwidth_hz, before.uplink_bandwidth_hz, rtol=0.1)

    assert graph.set_parameter("bandwidth", TOO_NARROW_HZ).successful
    flight.fly(3)
    starved = flight.allocations[-1]
    assert starved.missing_bandwidth_hz > 0
    assert (greatest_tilts(flight) > FALLEN_RAD).all()
    assert [process.stop() for process in flight.processes] == [0] * 4

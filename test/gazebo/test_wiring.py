import math

import pytest

from sc3_allocator.errors import InputError
from sc3_allocator.ros.gazebo.wiring import read_geometry, read_joints
from sc3_allocator.scenario.load import load_scenario

SCENARIO = """\
hub: {bandwidth: 1 MHz, cpu: 1 GHz}
loops:
  - name: arm
    cycle_time: 5 ms
    extraction_ratio: 0.01
    cycles_per_bit: 100
    uplink: {se: 5}
    downlink: {se: 5}
    plant: {states: 2, entropy_bits: 1, noise_variance: 1}
"""
JOINTS = """\
loops:
  arm:
    joint_states: /joint_states
    state: [left.elbow.position, wrist.velocity]
    commands: [a, b]
    state_offset: [3, 1e-3]
"""
PLACES = """\
hub: {pose: [0, 0, 10]}
defaults:
  uplink: {carrier: 2.4 GHz, power: 0 dBm, noise: -90 dBm}
  downlink: {carrier: 2.4 GHz, power: 0 dBm, noise: -90 dBm}
loops:
  arm:
    pose: arm/pose
    downlink: {exponent: 3, gap_db: 3, max_se: 6}
"""


@pytest.fixture
def read(tmp_path):
    def read(reader, text):
        (tmp_path / "scenario.yaml").write_text(SCENARIO)
        (tmp_path / "wiring.yaml").write_text(text)
        return reader(tmp_path / "wiring.yaml", load_scenario(tmp_path / "scenario.yaml"))

    return read


def test_joints_need_no_places(read):
    arm = read(read_joints, JOINTS)["arm"]
    assert arm.cycle_time_s == 0.005
    assert arm.state == [("left.elbow", "position"), ("wrist", "velocity")]
    assert arm.state_offset.tolist() == [3, 0.001]
    assert arm.command_offset.tolist() == arm.disturbance.tolist() == [0, 0]


def test_places_need_no_joints(read):
    geometry = read(read_geometry, PLACES)
    assert geometry.hub == (0, 0, 10)
    assert geometry.robots["arm"].place == "arm/pose"


def test_the_se_follows_the_distance(read):
    _, uplink, downlink = read(read_geometry, PLACES).robots["arm"]
    # At 2.4 GHz, free space loses 40.05 dB over the first metre.
    assert uplink.se_over(100) == pytest.approx(math.log2(1 + 10**0.995), rel=1e-3)
    assert downlink.se_over(10) == pytest.approx(math.log2(1 + 10**1.695), rel=1e-3)
    assert uplink.se_over(0) == uplink.se_over(1)
    assert downlink.se_over(1) == 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("arm:", "arms:", r":2: loops.arms: the scenario has no such loop \(did you mean 'arm'"),
        ("commands:", "command:", r":5: loops.arm.command: unknown key \(did you mean 'commands'"),
        ("    commands: [a, b]\n", "", ":2: loops.arm.commands: is missing"),
        ("[a, b]", "a", ":5: loops.arm.commands: must be a list of 2, not of 1"),
        ("[a, b]", "[a, a]", "names a topic twice"),
        ("[a, b]", "[a, [b]]", "a list of plain values"),
        ("[a, b]", "[a, b c]", "'b c' is not the name of a ROS topic"),
        ("wrist.velocity", "wrist.effort", ":4: loops.arm.state: 'wrist.effort' must be JOINT"),
        ("1e-3", ".nan", ":6: loops.arm.state_offset: entry 2 must be finite"),
        ("state_offset: [3", "disturbance: [-3", "cannot be negative"),
        (JOINTS, "loops:", "must name at least one loop"),
    ],
)
def test_a_mistake_in_the_joints_is_traced(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(read_joints, JOINTS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hub: {pose: [0, 0, 10]}\n", "", "hub.pose: is missing"),
        ("[0, 0, 10]", "[0, 10]", ":1: hub.pose: must be a list of 3"),
        ("[0, 0, 10]", "[0, 0, 1e300]", ":1: hub.pose: must be from"),
        ("exponent: 3", "exponent: 0", ":8: loops.arm.downlink.exponent: must be from 1 to 10"),
        ("-90 dBm", "-90", ":3: loops.arm.uplink.noise: must be from"),
        ("carrier: 2.4 GHz, ", "", "loops.arm.uplink.carrier: is missing"),
    ],
)
def test_a_mistake_in_the_places_is_traced(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(read_geometry, PLACES.replace(old, new))

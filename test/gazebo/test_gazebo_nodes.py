"""The bridge and the channel node on a user's own topics and joints."""

import math

import pytest

from support.ros import Graph  # noqa: F401  (skips this module where there is no ROS)

# isort: split
from geometry_msgs.msg import PoseStamped
from sc3_msgs.msg import ChannelState, PlantInput, PlantState
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from sc3_allocator.ros.convert import time_message

BRIDGE = "sc3_allocator.ros.gazebo.bridge_node"
CHANNEL = "sc3_allocator.ros.gazebo.channel_node"
SCENARIO = """\
hub: {bandwidth: 1 MHz, cpu: 1 GHz}
loops:
  - {name: arm, cycle_time: 5 ms, extraction_ratio: 0.01, cycles_per_bit: 100,
     uplink: {se: 5}, downlink: {se: 5}, plant: {states: 1, entropy_bits: 1, noise_variance: 1}}
"""
WIRING = """\
hub: {pose: [0, 0, 60]}
loops:
  arm:
    joint_states: /my/joints
    state: elbow.position
    state_offset: 3
    commands: /my/torque
    command_offset: 10
    pose: /my/pose
    uplink: {carrier: 2.4 GHz, power: 0 dBm, noise: -90 dBm}
    downlink: {carrier: 2.4 GHz, power: 10 dBm, noise: -90 dBm}
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "scenario.yaml").write_text(SCENARIO)
    (tmp_path / "wiring.yaml").write_text(WIRING)
    return {"scenario": tmp_path / "scenario.yaml", "wiring": tmp_path / "wiring.yaml"}


def repeat(graph, topic, message, until):
    """Publish again and again, since the first messages may come before the subscriber."""
    publisher = graph.node.create_publisher(type(message), topic, 1)
    return graph.wait_for(lambda: publisher.publish(message) or until(), f"an answer to {topic}")


def test_the_bridge_carries_states_and_inputs_and_outlives_bad_ones(graph, files):
    bridge = graph.start(BRIDGE, **files)
    states, torques = (
        graph.listen(PlantState, "loops/arm/state"),
        graph.listen(Float64, "/my/torque"),
    )
    repeat(graph, "/my/joints", JointState(name=["knee"]), lambda: "'elbow'" in bridge.output)
    repeat(graph, "loops/arm/input", PlantInput(), lambda: "0 inputs" in bridge.output)

    repeat(graph, "loops/arm/input", PlantInput(input=[2.0]), lambda: torques)
    assert torques[0].data == 12
    joints = JointState(name=["knee", "elbow"], position=[0.0, 3.5])
    joints.header.stamp = time_message(36_000_000)
    repeat(graph, "/my/joints", joints, lambda: states)
    assert (states[0].cycle, list(states[0].state)) == (7, [0.5])
    assert states[0].header.stamp == joints.header.stamp
    assert bridge.stop() == 0


def test_the_channel_follows_a_pose_and_outlives_a_bad_one(graph, files):
    channel = graph.start(CHANNEL, **files)
    reports = graph.listen(ChannelState, "loops/arm/channel")
    lost, found = PoseStamped(), PoseStamped()
    lost.pose.position.x, found.pose.position.x = math.nan, 80.0
    repeat(graph, "/my/pose", lost, lambda: "ignoring" in channel.output)
    assert not reports

    repeat(graph, "/my/pose", found, lambda: reports)
    # Free space loses 80.05 dB over these 100 m.
    assert reports[0].uplink_se == pytest.approx(math.log2(1 + 10**0.995), rel=1e-3)
    assert reports[0].downlink_se == pytest.approx(math.log2(1 + 10**1.995), rel=1e-3)
    assert channel.stop() == 0


@pytest.mark.parametrize("module", [BRIDGE, CHANNEL])
def test_a_bad_wiring_file_ends_the_node_with_its_line(graph, files, module):
    files["wiring"].write_text(WIRING.replace("arm:", "leg:"))
    node = graph.start(module, **files)
    graph.wait_for(lambda: node.poll() is not None, "the node to end")
    assert node.returncode == 2
    assert "wiring.yaml:3: loops.leg: the scenario has no such loop" in node.output
    assert "Traceback" not in node.output

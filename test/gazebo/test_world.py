"""The world, its bridge configuration, its wiring and its scenario say the same."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from sc3_allocator.ros.gazebo.wiring import read_geometry, read_joints
from sc3_allocator.scenario.load import load_scenario
from support.cart_poles import BRIDGE_CONFIG, NAMES, SCENARIO, WIRING, WORLD, linearised
from support.gazebo_physics import gazebo_topics

SDF = ElementTree.parse(WORLD).find("world")
# The ROS type that ros_gz_bridge offers for each Gazebo type, and the way that it must go.
BRIDGED_AS = {
    "gz.msgs.Clock": ("rosgraph_msgs/msg/Clock", "GZ_TO_ROS"),
    "gz.msgs.Pose": ("geometry_msgs/msg/PoseStamped", "GZ_TO_ROS"),
    "gz.msgs.Model": ("sensor_msgs/msg/JointState", "GZ_TO_ROS"),
    "gz.msgs.Double": ("std_msgs/msg/Float64", "ROS_TO_GZ"),
}


@pytest.fixture(scope="module")
def scenario():
    return load_scenario(SCENARIO)


@pytest.fixture(params=NAMES)
def loop(scenario, request):
    return {loop.name: loop for loop in scenario.loops}[request.param]


def test_the_plant_follows_from_the_masses_and_lengths(loop):
    A, B = linearised(SDF, loop.name)
    np.testing.assert_allclose(loop.plant.A, A, rtol=1e-4)
    np.testing.assert_allclose(loop.plant.B, B, rtol=1e-4)


def test_the_pole_weighs_like_the_rod_that_is_drawn(loop):
    model = SDF.find(f"model[@name='{loop.name}']")
    pole = model.find("link[@name='pole']")
    length = float(pole.findtext("visual/geometry/cylinder/length"))
    mass = float(pole.findtext("inertial/mass"))
    assert float(pole.findtext("inertial/inertia/iyy")) == pytest.approx(mass * length**2 / 12)
    assert float(pole.findtext("pose").split()[2]) == length / 2
    assert float(model.findtext("joint[@name='hinge']/pose").split()[2]) == -length / 2


def test_the_noise_is_that_of_the_pushes(scenario, loop):
    (push,) = read_joints(WIRING, scenario)[loop.name].disturbance
    pushes = push**2 * loop.cycle_time_s * loop.plant.B @ loop.plant.B.T
    np.testing.assert_allclose(loop.plant.W, pushes, rtol=0.01, atol=2e-6)


def test_the_bridge_carries_every_topic_of_the_world():
    topics = gazebo_topics(SDF)
    entries = yaml.safe_load(BRIDGE_CONFIG.read_text())
    assert sorted(entry["gz_topic_name"] for entry in entries) == sorted(topics)
    for entry in entries:
        assert entry["gz_type_name"] == topics[entry["gz_topic_name"]].type
        assert (entry["ros_type_name"], entry["direction"]) == BRIDGED_AS[entry["gz_type_name"]]


def test_a_loop_is_wired_to_the_model_of_its_name(scenario, loop):
    topics = gazebo_topics(SDF)
    source = {
        entry["ros_topic_name"]: topics[entry["gz_topic_name"]]
        for entry in yaml.safe_load(BRIDGE_CONFIG.read_text())
    }
    joints, geometry = read_joints(WIRING, scenario)[loop.name], read_geometry(WIRING, scenario)
    assert source[joints.joint_states_topic] == ("gz.msgs.Model", loop.name, None)
    assert source[joints.command_topics[0]] == ("gz.msgs.Double", loop.name, "slider")
    assert source[geometry.robots[loop.name].place] == ("gz.msgs.Pose", loop.name, None)
    assert source[geometry.hub] == ("gz.msgs.Pose", "hub", None)


def test_the_physics_moves_as_the_plant_predicts(world, loop):
    plant = loop.plant.discrete(loop.cycle_time_s)
    predicted = np.zeros(4)
    for force in [0.1] * 10 + [-0.05] * 10:
        world.forces[loop.name, "slider"] = force
        for _ in range(round(loop.cycle_time_s * 1e9 / world.step_ns)):
            world.step()
        predicted = plant.A @ predicted + plant.B @ [force]
    joints = np.array([world.joint(loop.name, "slider"), world.joint(loop.name, "hinge")])
    # The engine integrates to first order, so its error grows with its step.
    np.testing.assert_allclose(joints.T.ravel(), predicted, rtol=5e-9 * world.step_ns)


def test_the_hub_flies_its_circle(world):
    while world.time_ns < 5e9:
        world.step()
    assert math.dist(world.position("hub"), (0, 8, 3)) < 1e-3

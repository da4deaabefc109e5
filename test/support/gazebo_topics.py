"""A `World` on the ROS topics that the bridge configuration gives it."""

from collections import Counter
from functools import partial

import yaml
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from sc3_allocator.ros.convert import time_message
from support.gazebo_physics import gazebo_topics, plugins

_DEPTH = 10  # that of ros_gz_bridge, which is reliable too


class WorldTopics:
    """Sends the clock before each step and the joints after it, and holds the last force."""

    def __init__(self, node, world, bridge_config):
        self.world = world
        self.forces_heard = Counter()  # by model
        self._joints, self._poses = {}, {}
        topics = gazebo_topics(world.sdf)
        for entry in yaml.safe_load(bridge_config.read_text()):
            name, (kind, model, joint) = entry["ros_topic_name"], topics[entry["gz_topic_name"]]
            if kind == "gz.msgs.Clock":
                self._clock = node.create_publisher(Clock, name, _DEPTH)
            elif kind == "gz.msgs.Model":
                self._joints[model] = node.create_publisher(JointState, name, _DEPTH)
            elif kind == "gz.msgs.Pose":
                self._poses[model] = node.create_publisher(PoseStamped, name, _DEPTH)
            else:
                node.create_subscription(Float64, name, partial(self._hold, model, joint), _DEPTH)
        self._pose_period_ns = {
            model: round(1e9 / float(plugin.findtext("update_frequency")))
            for model, plugin in plugins(world.sdf, "PosePublisher")
        }

    def has_listeners(self, clocks):
        publishers = [*self._joints.values(), *self._poses.values()]
        return self._clock.get_subscription_count() >= clocks and all(
            publisher.get_subscription_count() for publisher in publishers
        )

    def repeat_clock(self):
        """As Gazebo does while it is paused."""
        self._clock.publish(Clock(clock=time_message(self.world.time_ns)))

    def step(self):
        stamp = time_message(self.world.time_ns + self.world.step_ns)
        self._clock.publish(Clock(clock=stamp))
        self.world.step()
        for model, publisher in self._joints.items():
            publisher.publish(self._joint_state(model, stamp))
        for model, publisher in self._poses.items():
            if self.world.time_ns % self._pose_period_ns[model] < self.world.step_ns:
                publisher.publish(self._pose(model, stamp))

    def _hold(self, model, joint, message):
        self.world.forces[model, joint] = message.data
        self.forces_heard[model] += 1

    def _joint_state(self, model, stamp):
        joints = self.world.sdf.findall(f"model[@name='{model}']/joint")
        message = JointState(name=[joint.get("name") for joint in joints])
        message.header.stamp = stamp
        message.position, message.velocity = zip(
            *(self.world.joint(model, name) for name in message.name), strict=True
        )
        return message

    def _pose(self, model, stamp):
        message = PoseStamped()
        message.header.stamp = stamp
        point = message.pose.position
        point.x, point.y, point.z = self.world.position(model)
        return message

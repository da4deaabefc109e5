"""A robot that reports its channel as fast as it can."""

import rclpy
from rclpy.signals import SignalHandlerOptions
from sc3_msgs.msg import ChannelState

from sc3_allocator.ros.qos import STREAM

rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
node = rclpy.create_node("flooder")
publisher = node.create_publisher(ChannelState, "loops/flooder/channel", STREAM)
report = ChannelState(uplink_se=5.0, downlink_se=5.0)
while True:
    publisher.publish(report)

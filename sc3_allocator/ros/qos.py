"""The qualities of service that our topics use."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Plants, grants and the allocation are published this way: every kind of subscriber hears it, and
# one that joins late gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

RELIABLE = QoSProfile(depth=5)

# How to listen to what is renewed every period, grants included. It hears every kind of
# publisher, and a lost message does not hold back the ones after it.
STREAM = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # the same, with no queue

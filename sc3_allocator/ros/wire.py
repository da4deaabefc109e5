"""Short cuts past rclpy's conversion of the two messages that come once a loop and a period.

Converting field by field would take half of a tick. Both messages end in a row of doubles, so the
bytes of that row are all that has to be read or written here.
"""

import struct

from rclpy.serialization import deserialize_message, serialize_message
from sc3_msgs.msg import ChannelState, Grant

from sc3_allocator.ros.convert import nanoseconds

GRANT_DOUBLES = 17  # from cycle_time_s to the end of Grant.msg

_BLANK_REPORT = serialize_message(ChannelState())
_REPORT = struct.Struct("=4x iI 8x dd")  # with a frame_id of up to three bytes


def grant_start(grant: Grant) -> bytes:
    """The serialised grant, up to where the bytes of its doubles follow."""
    return bytes(serialize_message(grant)[: -8 * GRANT_DOUBLES])


def read_report(data: bytes) -> tuple[float, float, int]:
    """The uplink SE, the downlink SE and the stamp in ns of a serialised `ChannelState`."""
    if len(data) == _REPORT.size and data[:2] == _BLANK_REPORT[:2]:  # the same byte order
        sec, nanosec, uplink_se, downlink_se = _REPORT.unpack(data)
        return uplink_se, downlink_se, sec * 10**9 + nanosec
    report = deserialize_message(data, ChannelState)
    return report.uplink_se, report.downlink_se, nanoseconds(report.header.stamp)

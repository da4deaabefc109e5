"""The hub's part of a loop: from the sensor's data to the actuator's command."""

from sc3_msgs.msg import Packet

from sc3_allocator.model.loop import Loop
from sc3_allocator.ros.mocks.channel import Channel
from sc3_allocator.ros.mocks.clock import SharedClock
from sc3_allocator.ros.mocks.packets import pack, unpack
from sc3_allocator.ros.mocks.part import Part


class ControllerNode(Part):
    """Answers every uplink, with an empty command if the uplink was lost."""

    def __init__(self, loop: Loop, clock: SharedClock, channel: Channel) -> None:
        super().__init__("controller", loop, clock)
        self._channel = channel
        self._send = self.sender(Packet, "downlink")
        self.listen(Packet, "uplink", self._hear)

    def _hear(self, packet: Packet) -> None:
        payload, share = unpack(packet)
        self._send(pack(share.through_hub(payload, self.loop, self._channel.uplink_se()), share))

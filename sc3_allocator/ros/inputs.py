"""Finds loops by their topics while the node runs, and passes their messages to the roster."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sc3_msgs.msg import ChannelState, ChannelStateArray, PlantParams

from sc3_allocator.errors import InputError
from sc3_allocator.model.loop import require_loop_name
from sc3_allocator.ros.convert import nanoseconds
from sc3_allocator.ros.hub.announcement import Announcement
from sc3_allocator.ros.hub.preparer import Preparer
from sc3_allocator.ros.hub.roster import FLEET_TOPIC, Roster
from sc3_allocator.ros.qos import LATCHED, RELIABLE, STREAM

_LIST_EVERY_S = 0.1  # how soon a new topic is seen
_REVISIT_EVERY_S = 0.5  # how soon a change of publishers on a known one is

Source = tuple[str, str]  # a loop's name, and "plant" or "channel"
_FLEET: Source = (FLEET_TOPIC, "channel")


class Inputs:
    """One subscription for each kind of QoS that is offered on a topic: no one kind hears all."""

    def __init__(self, node: Node, roster: Roster, preparer: Preparer) -> None:
        self._node, self._roster, self._preparer = node, roster, preparer
        self._prefix = node.resolve_topic_name("loops") + "/"
        self.named: set[str] = set()  # the loops with any topic of their own in the graph
        self._subscriptions: dict[Source, dict[int, Subscription]] = {}
        self._published: set[Source] = set()
        self._listed: set[Source] = set()
        self._to_visit: list[Source] = []  # the last is next
        self._next_listing_s = self._next_round_s = 0.0

    @property
    def present(self) -> set[str]:
        """The loops for which somebody still publishes, or could."""
        return {name for name, _ in self._published}

    def look_around(self, until_s: float) -> None:
        """Do some of the work of following the graph, and stop in good time for the next tick."""
        now_s = time.monotonic()
        if now_s >= self._next_listing_s:
            self._next_listing_s = now_s + _LIST_EVERY_S
            listed = self._list_sources()
            self._to_visit += sorted(listed - self._listed, reverse=True)
            self._listed = listed
        elif not self._to_visit and now_s >= self._next_round_s:
            self._next_round_s = now_s + _REVISIT_EVERY_S
            self._to_visit = list(self._listed | self._published)
        while self._to_visit:
            self._visit(self._to_visit.pop())
            if time.monotonic() > until_s:
                break

    def forget(self, name: str) -> None:
        self._preparer.forget(name)
        for kind in ("plant", "channel"):
            for subscription in self._subscriptions.pop((name, kind), {}).values():
                self._node.destroy_subscription(subscription)

    def close(self) -> None:
        for name in {name for name, _ in self._subscriptions}:
            self.forget(name)

    def _list_sources(self) -> set[Source]:
        topics = (topic for topic, _ in self._node.get_topic_names_and_types())
        inside = (topic[len(self._prefix) :] for topic in topics if topic.startswith(self._prefix))
        found = [path.partition("/")[::2] for path in inside]
        self.named = {name for name, _ in found}
        return {(name, kind) for name, kind in found if kind in ("plant", "channel")} | {_FLEET}

    def _visit(self, source: Source) -> None:
        name, kind = source
        topic, message_type, callback = self._route(source)
        offers = []
        for publisher in self._node.get_publishers_info_by_topic(topic):
            if publisher.topic_type == f"sc3_msgs/msg/{message_type.__name__}":
                offers.append(publisher.qos_profile)
            else:
                wanted = f"{message_type.__name__}, not {publisher.topic_type}"
                self._roster.complaints[name] = f"its {kind} topic must carry {wanted}"
        if not (offers and self._enrol(source)):
            self._published.discard(source)
            if source != _FLEET:
                return
        else:
            self._published.add(source)
        subscriptions = self._subscriptions.setdefault(source, {})
        for qos in [_qos_for(offer, kind) for offer in offers] or [STREAM]:
            if id(qos) not in subscriptions:
                subscription = self._node.create_subscription(message_type, topic, callback, qos)
                subscriptions[id(qos)] = subscription

    def _enrol(self, source: Source) -> bool:
        if source == _FLEET:
            return True
        try:
            require_loop_name(source[0])
        except InputError as error:
            self._roster.complaints[source[0]] = f"refused: {error}"
            return False
        return self._roster.enrol(source[0])

    def _route(self, source: Source) -> tuple[str, type, Callable[[Any], None]]:
        name, kind = source
        if source == _FLEET:
            return self._node.resolve_topic_name("channels"), ChannelStateArray, self._on_channels
        topic = f"{self._prefix}{name}/{kind}"
        if kind == "plant":
            return topic, PlantParams, partial(self._on_plant, name)
        return topic, ChannelState, partial(self._on_channel, name)

    def _on_plant(self, name: str, message: PlantParams) -> None:
        self._roster.message_counts[name] += 1
        try:
            self._preparer.submit(name, Announcement.of(message))
        except InputError as error:
            self._preparer.forget(name)  # or a repeat of the last good plant would change nothing
            self._roster.refuse(name, str(error))

    def _on_channel(self, name: str, message: ChannelState) -> None:
        stamp_ns = nanoseconds(message.header.stamp)
        self._roster.report(name, message.uplink_se, message.downlink_se, stamp_ns)

    def _on_channels(self, message: ChannelStateArray) -> None:
        up, down = np.asarray(message.uplink_se), np.asarray(message.downlink_se)
        self._roster.report_many(message.names, up, down, nanoseconds(message.header.stamp))


def _qos_for(offer: QoSProfile, kind: str) -> QoSProfile:
    """A plant may be sent only once, but a channel report is not worth waiting for."""
    if offer.reliability != ReliabilityPolicy.RELIABLE:
        return STREAM
    if offer.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        return LATCHED
    return RELIABLE if kind == "plant" else STREAM

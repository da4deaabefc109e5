"""Direct CDR serialisation of the messages that come or go in each period.

rclpy converts field by field, which would take most of a tick. Tests compare the two.
"""

import math
import struct
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sc3_allocator.errors import InputError, require_range
from sc3_allocator.hub.dates import Validity
from sc3_allocator.hub.scheduler import Decision
from sc3_allocator.model.allocation import ComputeWindow, Grant, RadioWindow
from sc3_allocator.model.arrays import Floats
from sc3_allocator.model.loop import MAX_LOOPS

# The arrays of doubles in Allocation.msg, which are also the doubles of Grant.msg.
GRANT_DOUBLES = 17
NO_GRANT = struct.pack("<17d", 0, 0, 0, math.inf, *[0] * 13)  # only the cost is not zero

# A message starts with four bytes that give its byte order. Alignment counts from after them.
_LITTLE_ENDIAN, _BIG_ENDIAN = b"\0\1", b"\0\0"
_DATES = struct.Struct("<2s2x iI I4x Q iI iI")  # with an empty frame_id
_TOTALS = struct.Struct("<4d I4x 3d")
_PLAIN_REPORT = struct.Struct("<2s2x iI I4x dd")  # with a frame_id of up to three bytes
_PLAIN_GRANT = struct.Struct("<2s2x iI I4x Q iI iI ?3x I B7x 17d")  # and with no reason


def dates(validity: Validity, now_ns: int) -> bytes:
    """The start of a `Grant` or an `Allocation`: its header, its epoch and its two times."""
    start, end = divmod(validity.valid_from_ns, 10**9), divmod(validity.valid_until_ns, 10**9)
    return _DATES.pack(_LITTLE_ENDIAN, *divmod(now_ns, 10**9), 1, validity.epoch, *start, *end)


@lru_cache(maxsize=256)
def grant_admission(reason: str) -> bytes:
    """The middle of a `Grant`: `admitted` and `reason`. Its doubles follow."""
    return _padded(struct.pack("<?3x", not reason) + _string(reason), 8)


def columns(decision: Decision) -> tuple[Floats, ...]:
    """The arrays of doubles of `Allocation.msg`, in its order."""
    allocation = decision.allocation
    return (
        *(allocation.cycle_time_s, allocation.bits, allocation.min_bits, allocation.cost),
        *(decision.uplink_se, decision.downlink_se),
        *allocation.uplink,
        *allocation.compute,
        *allocation.downlink,
    )


class AllocationWriter:
    """Serialises `Allocation` messages. It keeps the bytes of the names, which seldom change."""

    def __init__(self) -> None:
        self._names: Sequence[str] | None = None
        self._name_bytes = b""

    def write(self, head: bytes, status: str, decision: Decision) -> bytes:
        """The whole message. `head` is from `dates`."""
        hub, allocation = decision.hub, decision.allocation
        count = struct.pack("<I", len(allocation.names))
        if allocation.names is not self._names:
            self._names = allocation.names
            self._name_bytes = count + b"".join(map(_string, allocation.names))
        totals = _TOTALS.pack(
            *(hub.bandwidth_hz, hub.cpu_hz, allocation.total_cost, _or_nan(allocation.gap)),
            *(allocation.iterations, allocation.rounding_cost),
            *(_or_nan(allocation.missing_bandwidth_hz), _or_nan(allocation.missing_cpu_hz)),
        )
        start = head + _words(status, hub.policy, allocation.access) + totals
        if not allocation.names:  # an empty array has no padding
            return start + count * (2 + GRANT_DOUBLES)
        admitted = _padded(allocation.admitted.tobytes(), 4)
        before = _padded(self._name_bytes + count + admitted + count, 8)
        arrays = [np.ascontiguousarray(column, "<f8").data for column in columns(decision)]
        return b"".join((start, before, _padded(count, 8).join(arrays)))


def read_report(data: bytes) -> tuple[float, float, int]:
    """The uplink SE, the downlink SE and the stamp in ns of a serialised `ChannelState`.

    Raises `InputError` if the bytes are no such message.
    """
    if len(data) == _PLAIN_REPORT.size:
        order, sec, nanosec, frame_size, uplink_se, downlink_se = _PLAIN_REPORT.unpack(data)
        if order == _LITTLE_ENDIAN and frame_size <= 4:
            return uplink_se, downlink_se, sec * 10**9 + nanosec
    reader = _Reader(data)
    stamp_ns = reader.header()
    uplink_se, downlink_se = reader.doubles(2).tolist()
    return uplink_se, downlink_se, stamp_ns


def report(uplink_se: float, downlink_se: float, stamp_ns: int) -> bytes:
    """A serialised `ChannelState`, with an empty frame_id."""
    return _PLAIN_REPORT.pack(_LITTLE_ENDIAN, *divmod(stamp_ns, 10**9), 1, uplink_se, downlink_se)


class GrantMessage(NamedTuple):
    """What a robot uses of a `Grant` message."""

    grant: Grant
    reason: str
    validity: Validity
    stamp_ns: int
    se: tuple[float, float]  # that the hub assumed: uplink and downlink


def read_grant(data: bytes) -> GrantMessage:
    """Read a serialised `Grant`. Raises `InputError` if the bytes are no such message."""
    if len(data) == _PLAIN_GRANT.size:
        order, sec, nanosec, frame_size, *rest = _PLAIN_GRANT.unpack(data)
        if order == _LITTLE_ENDIAN and frame_size <= 4 and rest[6:8] == [1, 0]:
            return _grant_message(sec * 10**9 + nanosec, rest[:6], "", rest[8:])
    reader = _Reader(data)
    stamp_ns = reader.header()
    reader.align(8)
    head = reader.fields("Q iI iI ?")
    reason = reader.string().rstrip(b"\0").decode(errors="replace")
    reader.align(8)
    return _grant_message(stamp_ns, head, reason, reader.fields("17d"))


def _grant_message(
    stamp_ns: int, head: Sequence[Any], reason: str, doubles: Sequence[float]
) -> GrantMessage:
    epoch, from_s, from_ns, until_s, until_ns, admitted = head
    validity = Validity(epoch, from_s * 10**9 + from_ns, until_s * 10**9 + until_ns)
    cycle_time_s, bits, _, cost, uplink_se, downlink_se = doubles[:6]
    windows = (
        RadioWindow(*doubles[6:10]),
        ComputeWindow(*doubles[10:13]),
        RadioWindow(*doubles[13:]),
    )
    grant = Grant(admitted, bits, cost, cycle_time_s, *windows)
    return GrantMessage(grant, reason, validity, stamp_ns, (uplink_se, downlink_se))


class _NameList(NamedTuple):
    names: tuple[str, ...]
    words: NDArray[np.uint32]  # its serialised form, with zeros for padding
    mask: NDArray[np.uint32]  # zero at the padding, which holds any bytes in a message


class FleetReportReader:
    """Reads `ChannelStateArray` messages. It keeps the name lists of the last few radios."""

    def __init__(self, radios: int) -> None:
        self._lists: deque[_NameList] = deque(maxlen=radios)

    def read(self, data: bytes) -> tuple[Sequence[str], Floats, Floats, int]:
        """The names, both SEs and the stamp in ns. Raises `InputError` for a malformed message."""
        reader = _Reader(data)
        stamp_ns = reader.header()
        names = self._names(reader)
        return names, reader.doubles(reader.count()), reader.doubles(reader.count()), stamp_ns

    def _names(self, reader: "_Reader") -> Sequence[str]:
        data, start = reader.data, reader.align(4)
        words = np.frombuffer(data, np.uint32, len(data) // 4)[start // 4 :]
        for known in self._lists:
            size = known.words.size
            if size <= words.size and not np.count_nonzero(words[:size] & known.mask ^ known.words):
                reader.skip(4 * size)
                return known.names
        count = reader.count()
        require_range("names", count, 0, MAX_LOOPS, "names")
        names, kept = [], bytearray(b"\xff" * 4)
        for _ in range(count):
            text = reader.string()
            names.append(text.rstrip(b"\0").decode(errors="replace"))
            kept += _padded(b"\xff" * (4 + len(text)), 4)
        reader.align(4)
        mask = np.frombuffer(kept, np.uint32)
        self._lists.appendleft(_NameList(tuple(names), words[: mask.size] & mask, mask))
        return self._lists[0].names


class _Reader:
    """Reads fields in order, and raises `InputError` at the end of the bytes."""

    def __init__(self, data: bytes) -> None:
        if data[:2] not in (_LITTLE_ENDIAN, _BIG_ENDIAN):
            raise InputError("it is not in plain CDR")
        self.data, self._position = data, 4
        self._order = "<" if data[:2] == _LITTLE_ENDIAN else ">"

    def skip(self, size: int) -> int:
        """Move on by `size` bytes, and return where they start."""
        start, self._position = self._position, self._position + size
        if self._position > len(self.data):
            raise InputError(f"it has {len(self.data)} bytes, and needs {self._position} or more")
        return start

    def align(self, size: int) -> int:
        """Skip the padding before a field of this size, and return where the field starts."""
        self.skip((4 - self._position) % size)
        return self._position

    def fields(self, layout: str) -> tuple[Any, ...]:
        """The next fields, for a layout of `struct`. The first must be aligned already."""
        layout = self._order + layout
        return struct.unpack_from(layout, self.data, self.skip(struct.calcsize(layout)))

    def count(self) -> int:
        self.align(4)
        return int(self.fields("I")[0])

    def string(self) -> bytes:
        start = self.skip(self.count())
        return self.data[start : self._position]

    def header(self) -> int:
        sec, nanosec = self.fields("iI")
        self.skip(self.count())
        return int(sec * 10**9 + nanosec)

    def doubles(self, count: int) -> Floats:
        self.align(8 if count else 1)
        return np.frombuffer(self.data, f"{self._order}f8", count, self.skip(8 * count))


@lru_cache(maxsize=16)
def _words(*texts: str) -> bytes:
    return _padded(b"".join(map(_string, texts)), 8)


def _string(text: str) -> bytes:
    data = text.replace("\0", "\\0").encode(errors="replace") + b"\0"
    return _padded(struct.pack("<I", len(data)) + data, 4)


def _padded(data: bytes, multiple: int) -> bytes:
    return data + bytes(-len(data) % multiple)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value

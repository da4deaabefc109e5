"""The sizes of each loop's three windows, before they are given a place."""

from typing import NamedTuple

import numpy as np

from sc3_allocator.model.allocation import ComputeWindows, RadioWindows, Schedule
from sc3_allocator.model.arrays import Floats, Ints


class Shapes(NamedTuple):
    """The sizes of loops' windows. The last axis counts loops; a menu has a row an option."""

    bits: Floats
    uplink_s: Floats
    uplink_hz: Floats
    compute_s: Floats
    cpu_hz: Floats
    downlink_s: Floats
    downlink_hz: Floats
    radio: Floats  # the part of the hub's radio that the shape fills; infinite if it cannot be
    cpu: Floats  # and of its CPU

    @classmethod
    def of(cls, schedule: Schedule) -> "Shapes":
        """A policy's own windows, which are not on the grid."""
        bits, up, compute, down = schedule
        unknown = np.full(len(bits), np.inf)
        return cls(bits, *up[1::2], *compute[1:], *down[1::2], unknown, unknown)

    def pick(self, options: Ints) -> "Shapes":
        """One option of a menu for each loop."""
        loops = np.arange(len(options))
        return Shapes(*(column[options, loops] for column in self))

    def take(self, loops: Ints) -> "Shapes":
        return Shapes(*(column[..., loops] for column in self))

    def placed(self, starts_s: tuple[Floats, ...], offsets_hz: tuple[Floats, Floats]) -> Schedule:
        """The schedule with these three starts, and these offsets of uplink and downlink."""
        return Schedule(
            bits=self.bits,
            uplink=RadioWindows(starts_s[0], self.uplink_s, offsets_hz[0], self.uplink_hz),
            compute=ComputeWindows(starts_s[1], self.compute_s, self.cpu_hz),
            downlink=RadioWindows(starts_s[2], self.downlink_s, offsets_hz[1], self.downlink_hz),
        )


def as_menu(*parts: Shapes) -> Shapes:
    """All the options of these shapes, whose columns need only broadcast to their bits."""
    tables = []
    for part in parts:
        table = np.empty((len(part), *part.bits.shape))
        for row, column in zip(table, part, strict=True):
            row[...] = column
        tables.append(table.reshape(len(part), -1, table.shape[-1]))
    return Shapes(*np.concatenate(tables, axis=1))

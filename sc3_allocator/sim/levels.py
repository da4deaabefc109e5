"""Scalar quantisation of a white Gaussian vector: each number by itself, to whole bits."""

import math

import numpy as np
import scipy  # loads scipy.special when it is first used

from sc3_allocator.model.arrays import Floats

MAX_BITS = 20  # for one number; finer cells would drown in rounding error
# Cells that are equally likely under a normal law this much wider are near Lloyd and Max's.
_WIDER = math.sqrt(3)


class Levels:
    """The code of `bits` bits for vectors of `size` numbers, each of variance one."""

    def __init__(self, size: int, bits: int) -> None:
        each, spare = divmod(bits, size)
        self.widths = np.minimum(each + (np.arange(size) < spare), MAX_BITS)
        self._cells = 2.0**self.widths
        self._shifts: list[int] = (np.cumsum(self.widths) - self.widths).tolist()

    def encode(self, vector: Floats) -> int:
        cells = np.minimum(
            scipy.special.ndtr(vector / _WIDER) * self._cells, self._cells - 1
        ).tolist()
        return sum(int(cell) << shift for cell, shift in zip(cells, self._shifts, strict=True))

    def decode(self, code: int) -> Floats:
        """The mean of each number's cell, which is zero for a number that got no bits."""
        places = zip(self._shifts, self.widths.tolist(), strict=True)
        cells = np.array([(code >> shift) % (1 << width) for shift, width in places])
        # Work below zero, where the tail's probabilities keep their digits.
        mirrored = np.minimum(cells, self._cells - 1 - cells)
        edges = _WIDER * scipy.special.ndtri(np.array([mirrored, mirrored + 1]) / self._cells)
        density, mass = np.exp(-0.5 * edges**2) / math.sqrt(2 * math.pi), scipy.special.ndtr(edges)
        means = (density[0] - density[1]) / (mass[1] - mass[0])
        return np.where(cells == mirrored, means, -means)

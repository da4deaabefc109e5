"""From a few dozen optima to a table with even steps in the log price."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sc3_allocator.model.curve import CELL, Curve


class Point(NamedTuple):
    """One optimum."""

    log_price: float
    spare_bits: float  # above the least rate
    excess_cost: float  # above the least cost


def tabulate(points: Sequence[Point], min_bits: float, least_cost: float) -> Curve:
    """The curve through points of rising price, on to unlimited bits and to the least rate."""
    log_prices, spare_bits, _ = np.array(points).T
    bulges = np.array([_bulge(*pair) for pair in itertools.pairwise(points)])
    falls = -np.diff(spare_bits)
    bulges = np.clip(bulges, -np.abs(falls), np.abs(falls))  # any more and the bits would rise

    cells = int((log_prices[-1] - log_prices[0]) / CELL)
    grid = log_prices[-1] - CELL * np.arange(cells, -1, -1)
    piece = np.clip(np.searchsorted(log_prices, grid) - 1, 0, len(falls) - 1)
    rest = (log_prices[piece + 1] - grid) / np.diff(log_prices)[piece]
    table = spare_bits[piece + 1] + rest * (falls[piece] + (1 - rest) * bulges[piece])

    # At high rates the bits are linear in the log price, and the cost is price × that slope.
    slope = points[0].excess_cost / math.exp(points[0].log_price)
    table = np.concatenate([[table[0] + slope * CELL], table])
    table = np.maximum.accumulate(table[::-1])[::-1]
    return Curve(min_bits, least_cost, log_prices[-1], table, _decay(*points[-2:]))


def is_rough(cheap: Point, dear: Point) -> bool:
    """Whether the cost between two points could be off by more than about 0.03%.

    That takes a kink, where a direction stops getting bits: then the bits follow neither a straight
    line, as at high rates, nor a power of the price, as at low ones.
    """
    width = dear.log_price - cheap.log_price
    surprise = bulge = _bulge(cheap, dear)
    if min(cheap.spare_bits, dear.spare_bits) > 0:
        roots = math.sqrt(cheap.spare_bits) - math.sqrt(dear.spare_bits)
        surprise = min(abs(bulge), abs(bulge + 2 * roots**2))
    worth_of_bit = math.exp(cheap.log_price) / cheap.excess_cost
    return width > 0.2 and abs(surprise) * width * worth_of_bit > 0.02


def _bulge(cheap: Point, dear: Point) -> float:
    """The β for which bits of D₀ + t·ΔD + β·t(1 − t) give the true rise in cost, −∫p dD."""
    width = dear.log_price - cheap.log_price
    by_line = math.expm1(width) / width
    by_bulge = by_line - 2 * (math.exp(width) - by_line) / width
    rise = (dear.excess_cost - cheap.excess_cost) / math.exp(cheap.log_price)
    return (by_line * (cheap.spare_bits - dear.spare_bits) - rise) / by_bulge


def _decay(cheap: Point, dear: Point) -> float:
    """The α of spare bits ∝ price^−α: ½ for an unstable mode, 1/2k for a chain of k integrators."""
    if not cheap.spare_bits > dear.spare_bits > 0:
        return 0.5
    decay = math.log(cheap.spare_bits / dear.spare_bits) / (dear.log_price - cheap.log_price)
    return min(max(decay, 0.02), 0.5)

"""What the search aims at: the least cost, or the nearest thing to a policy's own answer."""

from typing import Protocol

import numpy as np

from sc3_allocator.model.arrays import Floats
from sc3_allocator.model.fleet_cost import FleetCost
from sc3_allocator.solve.grid.shapes import Shapes

_CLOSE_ENOUGH = 1e-4


class Goal(Protocol):
    enough: float  # a positive total score that is not worth improving on

    def score(self, menu: Shapes) -> Floats:
        """How bad each option is, from zero up."""


class LeastCost:
    """The weighted cost above the least, which cannot fall below that of the continuous optimum."""

    def __init__(self, costs: FleetCost, wanted: Shapes) -> None:
        self._costs = costs
        cost = costs.cost(wanted.bits)
        bound = costs.weight @ (cost - costs.least_cost)
        self.enough = float(bound + _CLOSE_ENOUGH * (costs.weight @ cost)) + 1e-300

    def score(self, menu: Shapes) -> Floats:
        options, loops = menu.bits.shape
        costs = self._costs.take(np.tile(np.arange(loops), options))
        excess = costs.model.excess_cost(menu.bits.ravel() * costs.efficiency)
        return (costs.weight * excess).reshape(options, loops)


class Nearest:
    """How far bits and windows are from a policy's own. The loops' costs play no part."""

    def __init__(self, wanted: Shapes) -> None:
        self._wanted = wanted
        self.enough = _CLOSE_ENOUGH * len(wanted.bits)

    def score(self, menu: Shapes) -> Floats:
        sizes, wanted = np.array(menu[:7]), np.array(self._wanted[:7])[:, None]
        return (((sizes - wanted) / (sizes + wanted + 1e-300)) ** 2).sum(axis=0)

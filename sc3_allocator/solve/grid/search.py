"""The best shapes on the grid near a policy's answer, by ever finer menus around the best yet."""

import numpy as np

from sc3_allocator.model.arrays import Bools, Floats
from sc3_allocator.model.fleet import Fleet
from sc3_allocator.model.fleet_cost import FleetCost
from sc3_allocator.solve.grid.goals import Goal
from sc3_allocator.solve.grid.holding import LEFT_OUT, hold_most
from sc3_allocator.solve.grid.knapsack import choose
from sc3_allocator.solve.grid.layouts import Layout
from sc3_allocator.solve.grid.shapes import Shapes, as_menu
from sc3_allocator.solve.grid.steps import FULL

# A menu reaches a factor e^reach up and down. It narrows when a round gains little.
_WIDEST_REACH = 3.0
_FINEST_REACH = 0.03
_LITTLE_GAIN = 0.02
_MAX_ROUNDS = 20
_SIZE_RUNGS = 5
_HOLDING_RUNGS = 33


def least_shapes(layout: Layout, fleet: Fleet, wanted: Shapes) -> tuple[Shapes, Bools]:
    """Shapes that just hold each loop, and which loops to serve; their shapes fit together."""
    # The grid does not rescue a loop that the policy itself starves.
    fed = _holds(fleet.costs, wanted.bits)
    bits = _least_bits(fleet.costs)[None]
    menu = as_menu(layout.options(bits, wanted, _WIDEST_REACH, _SIZE_RUNGS))
    smallest = menu.pick((menu.radio + menu.cpu).argmin(axis=0))
    if max(smallest.radio[fed].sum(), smallest.cpu[fed].sum()) <= FULL:
        return smallest, fed
    menu = as_menu(layout.options(bits, wanted, _WIDEST_REACH, _HOLDING_RUNGS))
    chosen = hold_most(np.where(fed, menu.radio, np.inf), menu.cpu, fleet.priority)
    return menu.pick(chosen), chosen != LEFT_OUT


def improve(layout: Layout, costs: FleetCost, start: Shapes, wanted: Shapes, goal: Goal) -> Shapes:
    """Shapes that fit, and score no worse than `start`, which must fit too."""
    best, score = start, float(goal.score(as_menu(start)).sum())
    least, near, reach = _least_bits(costs), wanted, _WIDEST_REACH
    rung = np.linspace(-1, 1, layout.bit_rungs)[:, None]
    for _ in range(_MAX_ROUNDS):
        if score <= goal.enough or reach < _FINEST_REACH:
            break
        # Cost hangs on the bits above the least, and a loop that has none must be able to climb.
        spare = np.maximum(near.bits - costs.min_bits, 0.01 * (wanted.bits - costs.min_bits))
        bits = np.maximum(near.bits + spare * np.expm1(reach * rung * np.abs(rung)), least)
        menu = as_menu(best, start, layout.options(bits, near, reach, _SIZE_RUNGS))
        scores, before = goal.score(menu), score
        chosen = choose(scores, menu.radio, menu.cpu, score, goal.enough)
        if chosen is not None:
            best, score = menu.pick(chosen), float(scores[chosen, np.arange(len(chosen))].sum())
        near = best
        if score >= (1 - _LITTLE_GAIN) * before:
            reach /= layout.zoom
    return best


def _holds(costs: FleetCost, bits: Floats) -> Bools:
    cost = costs.cost(bits)
    return (cost < np.inf) & (cost <= costs.max_cost * (1 + 1e-9))


def _least_bits(costs: FleetCost) -> Floats:
    """The fewest bits that hold each loop: none for one that is stable and meets its max_cost."""
    needs_none = _holds(costs, np.zeros_like(costs.weight))
    return np.where(needs_none, 0.0, costs.floor_bits * (1 + 1e-9) + 1e-9)

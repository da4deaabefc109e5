"""Any policy, with its answer moved onto the hub's grid."""

import numpy as np

from sc3_allocator.solve.grid.goals import LeastCost, Nearest
from sc3_allocator.solve.grid.layouts import layout_for
from sc3_allocator.solve.grid.search import improve, least_shapes
from sc3_allocator.solve.grid.shapes import Shapes
from sc3_allocator.solve.problem import Policy, Problem, Solution
from sc3_allocator.solve.staggered import Stagger


class OnGrid:
    """Runs a policy as if there were no grid, then searches the grid around its answer.

    For the `optimal` one the search is for the least cost. Any other keeps as near to its own
    answer as it can. A loop that cannot be held gets no bits.
    """

    def __init__(self, policy: Policy, *, optimal: bool) -> None:
        self._policy = policy
        self._optimal = optimal
        self._stagger = Stagger()

    def __call__(self, problem: Problem) -> Solution:
        fleet, layout = problem.fleet, layout_for(problem)
        ideal = self._policy(problem)
        wanted = Shapes.of(ideal.schedule)
        start, held = least_shapes(layout, fleet, wanted)

        table = np.zeros((len(Shapes._fields), len(fleet)))
        loops, rounding_cost = np.flatnonzero(held), 0.0
        if loops.size:
            served = problem if held.all() else problem.take(loops)
            wanted = wanted.take(loops)
            if self._optimal and served is not problem:  # the others' shares are free now
                ideal = self._policy(served)
                wanted = Shapes.of(ideal.schedule)
            costs = served.fleet.costs
            goal = LeastCost(costs, wanted) if self._optimal else Nearest(wanted)
            best = improve(layout_for(served), costs, start.take(loops), wanted, goal)
            table[:, loops] = best
            rounding_cost = float(costs.weight @ (costs.cost(best.bits) - costs.cost(wanted.bits)))

        schedule = layout.schedule(Shapes(*table), self._stagger)
        # No schedule on the grid beats the continuous optimum.
        gap = None if ideal.gap is None else max(ideal.gap + rounding_cost, 0.0)
        return Solution(schedule, gap, ideal.iterations, rounding_cost)

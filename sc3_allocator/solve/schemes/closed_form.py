"""`closed_form`: the paper's Theorem 2, which takes computing to be instant and D to be large."""

from typing import cast

import numpy as np

from sc3_allocator.model.bound import Bounds
from sc3_allocator.solve.problem import Problem, Solution
from sc3_allocator.solve.schemes.shares import schedule_of_shares


def closed_form(problem: Problem) -> Solution:
    """The parts x of the band with the least Σ weight·g·e^{−κ(x/a − h)}, by water-filling.

    Each loop keeps its own κ and g, and one whose share would be negative gets none. The theorem
    says nothing of the CPU. We share it in proportion to the work that each loop's band brings
    in, so that computing takes the same part of every cycle.
    """
    costs = problem.fleet.costs
    bounds = cast(Bounds, costs.model)
    width = problem.a / (bounds.kappa * costs.efficiency)
    height = np.log(costs.weight * bounds.gain / width) + bounds.kappa * bounds.min_bits
    height -= height.max()
    # x = width·(height − log λ) where that is positive. Try the highest one, two, ... loops.
    order = np.argsort(-height)
    log_lambda = (((width * height)[order].cumsum() - 1) / width[order].cumsum()).max()
    band = width * np.maximum(height - log_lambda, 0.0)
    work = band * problem.b / problem.a
    return Solution(schedule_of_shares(problem, band / band.sum(), work / work.sum()))

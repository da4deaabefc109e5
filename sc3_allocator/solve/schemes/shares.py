"""What several schemes need: serving only some loops, and turning bits into windows."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sc3_allocator.model.allocation import Schedule
from sc3_allocator.model.arrays import Bools, Floats
from sc3_allocator.solve.admission import admit
from sc3_allocator.solve.problem import Problem
from sc3_allocator.solve.side_by_side import side_by_side


def with_fleet(problem: Problem, **changes: Any) -> Problem:
    """The same hub and SEs, with some of the fleet's columns changed."""
    fleet = replace(problem.fleet, **changes)
    return Problem(problem.hub, fleet, problem.uplink_se, problem.downlink_se)


def for_those_that_fit(
    problem: Problem, candidates: Bools, answer: Callable[[Problem, Bools], Floats]
) -> Floats:
    """A scheme's own rules may leave no room for all. Admit anew, and give the others zero."""
    admitted = admit(problem, candidates)
    column = np.zeros(len(admitted))
    if admitted.any():
        column[admitted] = answer(problem.take(np.flatnonzero(admitted)), admitted)
    return column


def least_shares(problem: Problem, bits: Floats) -> tuple[Floats, Floats]:
    """The parts of the band and of the CPU that carry these bits, with both used alike in all."""
    a, b, s = problem.needs * bits
    if not s.any():
        return a, b
    # Σa + θΣs = Σb + Σs/θ
    theta = math.exp(math.asinh((b.sum() - a.sum()) / (2 * s.sum())))
    return a + theta * s, b + s / theta


def schedule_of_shares(problem: Problem, band: Floats, cpu: Floats) -> Schedule:
    """Windows for these parts of the whole band and of the whole CPU."""
    return side_by_side(problem, band * problem.hub.bandwidth_hz, cpu * problem.hub.cpu_hz)

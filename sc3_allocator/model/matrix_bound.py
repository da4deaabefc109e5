"""The paper's bound for a plant given as matrices, where it says anything."""

import math
from typing import NoReturn

import numpy as np

from sc3_allocator.errors import InputError
from sc3_allocator.model.bound import Bound
from sc3_allocator.model.lqr import solve_lqr
from sc3_allocator.model.matrices import factor
from sc3_allocator.model.modes import MARGIN
from sc3_allocator.model.plant import Plant


def matrix_bound(plant: Plant) -> Bound:
    """The bound of a discrete plant, or an `InputError` that says why it is degenerate."""
    lqr = solve_lqr(plant)
    n = plant.states
    if plant.inputs < n:
        _refuse(f"it has fewer inputs ({plant.inputs}) than states ({n}), so det M = 0")
    if factor(plant.W).shape[1] < n:
        _refuse("W is singular, so det W = 0")
    log_det_a, log_det_w, log_det_theta = (
        np.linalg.slogdet(matrix)[1] for matrix in (plant.A, plant.W, lqr.Theta)
    )
    if log_det_a < -n * MARGIN:
        _refuse(f"its stable modes make log₂|det A| negative ({log_det_a / math.log(2):.4g} bits)")
    if factor(lqr.Theta).shape[1] < n:
        _refuse("its inputs do not act on every direction that has a cost, so det M = 0")
    # Θ = AᵀMA, and unlike the paper's formula for M it holds with a cross weight too.
    gain = n * math.exp((log_det_w + log_det_theta - 2 * log_det_a) / n)
    return Bound(max(log_det_a / math.log(2), 0.0), lqr.least_cost, gain, math.log(4) / n)


def _refuse(reason: str) -> NoReturn:
    raise InputError(
        f"the paper's bound is degenerate for this plant: {reason}; use 'curve'", key="cost_model"
    )

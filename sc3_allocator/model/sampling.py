"""A continuous plant as its controller sees it, holding each input for one cycle."""

import math
from typing import NamedTuple

import numpy as np

from sc3_allocator.model.arrays import Floats
from sc3_allocator.model.matrices import symmetric


class Sampled(NamedTuple):
    A: Floats
    B: Floats
    weights: Floats  # [[Q, N], [Nᵀ, R]]
    W: Floats


def sample(A: Floats, B: Floats, weights: Floats, W: Floats, cycle_time_s: float) -> Sampled:
    """The exact zero-order-hold equivalent; its entries overflow if the plant grows too fast.

    The noise is white, of intensity W. The weights give the mean of the cost over the cycle, not
    its integral, so that loops with different cycle times can be compared.
    """
    states, inputs = B.shape
    held = np.block([[A, B], [np.zeros((inputs, states + inputs))]])
    with np.errstate(over="ignore", invalid="ignore"):
        step, cost = _exponential_and_integral(held.T, weights, cycle_time_s)
        _, noise = _exponential_and_integral(A, W, cycle_time_s)
        return Sampled(
            step.T[:states, :states], step.T[:states, states:], cost / cycle_time_s, noise
        )


def _exponential_and_integral(F: Floats, X: Floats, time_s: float) -> tuple[Floats, Floats]:
    """e^{FT} and ∫₀ᵀ e^{Ft} X e^{Fᵀt} dt.

    Van Loan's block exponential holds e^{−FT}, which swamps the answer for a stiff plant. So we
    take it over a short step, and double the step.
    """
    from scipy.linalg import expm, matrix_balance

    F, (units, _) = matrix_balance(F, permute=False, separate=True)
    X = X / units / units[:, None]
    size = np.abs(X).max() or 1.0
    doublings = math.ceil(math.log2(max(np.linalg.norm(F, 1) * time_s, 1.0)))
    step_s = time_s / 2**doublings
    n = len(F)
    block = expm(np.block([[F * step_s, X / size], [np.zeros((n, n)), -F.T * step_s]]))
    exponential = block[:n, :n]
    integral = block[:n, n:] @ exponential.T * (size * step_s)
    for _ in range(doublings):
        integral = integral + exponential @ integral @ exponential.T
        exponential = exponential @ exponential
    return exponential / units * units[:, None], symmetric(integral) * units * units[:, None]

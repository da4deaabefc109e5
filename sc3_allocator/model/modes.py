"""The modes of a discrete plant: which of them grow, and which an input can reach."""

import numpy as np

from sc3_allocator.model.arrays import Floats

# A mode this close to the unit circle is on it.
MARGIN = 1e-11
_RANK_TOLERANCE = 1e-12


def spectral_radius(A: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(A)).max(initial=0.0))


def state_units(A: Floats, B: Floats, Q: Floats) -> Floats:
    """A unit for each state, a power of two, in which A, B and Q have entries of like size."""
    from scipy.linalg import matrix_balance

    system = np.zeros((len(A) + 1, len(A) + 1))
    system[:-1, :-1] = A - np.diag(np.diag(A))
    system[:-1, -1] = np.linalg.norm(B, axis=1)
    system[-1, :-1] = np.sqrt(np.abs(np.diag(Q)))
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers, and ignores those
        _, (units, _) = matrix_balance(system, permute=False, separate=True)
    return units[:-1] / units[-1]


def unreachable_mode(A: Floats, B: Floats) -> complex | None:
    """A mode that does not decay and that B cannot move, by the PBH rank test."""
    lengths = np.linalg.norm(B, axis=0)
    directions = B[:, lengths > 0] / lengths[lengths > 0]
    size = max(np.linalg.norm(A, 2), 1.0)
    modes = np.unique(np.linalg.eigvals(A))
    lasting = modes[(np.abs(modes) >= 1 - MARGIN) & (modes.imag >= 0)]
    # Rounding scatters the modes of a chain of integrators around 1, so we try 1 itself too.
    for mode in [1.0] * bool(np.any(np.abs(modes - 1) < 1e-3)) + list(lasting):
        pencil = np.hstack([(A - mode * np.eye(len(A))) / size, directions])
        if np.linalg.svd(pencil, compute_uv=False)[-1] <= _RANK_TOLERANCE:
            return mode if mode.imag else mode.real
    return None

"""The controlled systems: x' = Ax + Bu + w, at a cost of xᵀQx + uᵀRu a cycle."""

from dataclasses import dataclass

from sc3_allocator.errors import require_range

MAX_STATES = 500


@dataclass(frozen=True)
class PaperPlant:
    """The paper's plant: A = 2^(entropy_bits/states)·I, B = Q = I, R = 0, W = noise_variance·I."""

    states: int
    entropy_bits: float
    noise_variance: float

    def __post_init__(self) -> None:
        require_range("states", self.states, 1, MAX_STATES)
        require_range("entropy_bits", self.entropy_bits, 0, 100 * self.states, "bits")
        require_range("noise_variance", self.noise_variance, 1e-30, 1e30)


class Plant:
    """A plant given as matrices."""

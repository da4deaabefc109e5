"""Links that fade at random, in the same way on every run and every machine."""

import hashlib
import math
from dataclasses import dataclass
from statistics import NormalDist

from sc3_allocator.errors import require_range
from sc3_allocator.model.link import MAX_SE

_NORMAL = NormalDist()


@dataclass(frozen=True)
class FadingLink:
    """Log-normal fading: the SNR in dB wanders around that of `se`, with deviation `fading_db`."""

    se: float
    fading_db: float
    coherence_s: float
    seed: int

    def __post_init__(self) -> None:
        require_range("se", self.se, 0, MAX_SE, "bit/s/Hz")
        require_range("fading", self.fading_db, 0, 50, "dB")
        require_range("coherence", self.coherence_s, 1e-6, 1e9, "s")

    def se_at(self, time_s: float) -> float:
        if not self.fading_db:
            return self.se
        gain_db = self.fading_db * _wander(f"{self.seed}", time_s / self.coherence_s)
        return _faded(self.se, 10 ** (gain_db / 10))


@dataclass(frozen=True)
class RayleighLink:
    """Rayleigh fading: the SNR is that of `se` times |h|², with h complex normal of variance 1."""

    se: float
    coherence_s: float
    seed: int

    def __post_init__(self) -> None:
        require_range("se", self.se, 0, MAX_SE, "bit/s/Hz")
        require_range("coherence", self.coherence_s, 1e-6, 1e9, "s")

    def se_at(self, time_s: float) -> float:
        steps = time_s / self.coherence_s
        real, imaginary = _wander(f"{self.seed} re", steps), _wander(f"{self.seed} im", steps)
        return _faded(self.se, (real**2 + imaginary**2) / 2)


def hashed(text: str) -> int:
    """A well-mixed 52-bit number that depends on nothing but the text."""
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "big") >> 12


def _faded(se: float, power_gain: float) -> float:
    return min(math.log2(1 + (2**se - 1) * power_gain), MAX_SE)


def _wander(stream: str, steps: float) -> float:
    """A continuous path, standard normal at every point and independent from step to step."""
    step = math.floor(steps)
    angle = (steps - step) * math.pi / 2
    return math.cos(angle) * _draw(stream, step) + math.sin(angle) * _draw(stream, step + 1)


def _draw(stream: str, step: int) -> float:
    # A hash in place of a generator, so that any time can be asked for, in any order.
    return _NORMAL.inv_cdf((hashed(f"{stream} {step}") + 0.5) / 2**52)

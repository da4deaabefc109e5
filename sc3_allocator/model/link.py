"""Radio links: what a loop's uplink or downlink carries, in bit/s/Hz."""

from dataclasses import dataclass
from typing import Protocol

from sc3_allocator.errors import require_range

# 100 bit/s/Hz would take an SNR of 300 dB, so anything above is a mistake of units.
MAX_SE = 100.0


class Link(Protocol):
    """A spectral efficiency (SE) that may change with time. Zero is an outage."""

    @property
    def se(self) -> float:
        """The SE that the allocator assumes until it is told another."""

    def se_at(self, time_s: float) -> float:
        """The SE at a time since the start of a run. The same time gives the same answer."""


@dataclass(frozen=True)
class FixedLink:
    """A link whose SE never changes."""

    se: float

    def __post_init__(self) -> None:
        require_range("se", self.se, 0, MAX_SE, "bit/s/Hz")

    def se_at(self, time_s: float) -> float:
        return self.se


@dataclass(frozen=True)
class CappedLink:
    """A changing link under a ceiling, such as the SE of a modem's densest modulation."""

    link: Link
    max_se: float

    @property
    def se(self) -> float:
        return min(self.link.se, self.max_se)

    def se_at(self, time_s: float) -> float:
        return min(self.link.se_at(time_s), self.max_se)

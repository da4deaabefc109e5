"""A link that replays a measured log."""

import math
from dataclasses import dataclass

from sc3_allocator.errors import require_range
from sc3_allocator.model.arrays import Floats

# A time of 7 × 0.01 s must find the sample stamped 0.07 s, whichever way it was rounded.
_ROUNDING_S = 1e-9


@dataclass(frozen=True, eq=False)
class TraceLink:
    """Each sample holds until the next, and the log starts again after `duration_s`.

    A run begins `start_s` into the log. A sample older than `max_gap_s` gives an outage.
    """

    times_s: Floats  # rising, from zero
    samples_se: Floats
    duration_s: float
    start_s: float = 0.0
    max_gap_s: float = math.inf

    def __post_init__(self) -> None:
        require_range("start", self.start_s, 0, 1e9, "s")
        require_range("max_gap", self.max_gap_s, 1e-6, math.inf, "s")

    @property
    def se(self) -> float:
        return self.se_at(0.0)

    def se_at(self, time_s: float) -> float:
        into_log_s = (self.start_s + time_s + _ROUNDING_S) % self.duration_s
        sample = self.times_s.searchsorted(into_log_s, side="right") - 1
        if into_log_s - self.times_s[sample] > self.max_gap_s + 2 * _ROUNDING_S:
            return 0.0
        return float(self.samples_se[sample])

"""The running cost of a loop that is live, and whose service may break off."""

import math

WARM_UP_CYCLES = 100


class CostMeter:
    """Means over the cycles under a grant, without those in which a loop settles after a break."""

    def __init__(self) -> None:
        self.diverged = False
        self.restart()

    def restart(self) -> None:
        self.cycles = self._served = 0
        self._predicted_sum = self._measured_sum = 0.0

    def add(self, measured_cost: float, predicted_cost: float | None) -> None:
        """One cycle. Its cost is infinite after a runaway, and not predicted without a grant."""
        if math.isinf(measured_cost):
            self.diverged = True
            self.restart()
        elif predicted_cost is None:
            self._served = 0
        elif self._served < WARM_UP_CYCLES:
            self._served += 1
        else:
            self.diverged = False
            self.cycles += 1
            self._predicted_sum += predicted_cost
            self._measured_sum += measured_cost

    @property
    def predicted_cost(self) -> float:
        return self._predicted_sum / self.cycles if self.cycles else math.nan

    @property
    def measured_cost(self) -> float:
        return self._measured_sum / self.cycles if self.cycles else math.nan

"""Newton's method in one variable, kept inside a bracket so that it always ends."""

import math
from collections.abc import Callable

from sc3_allocator.errors import SolveError

_MAX_STEPS = 500


def falling_root(
    function: Callable[[float], tuple[float, float]],
    start: float,
    limits: tuple[float, float],
    tolerance: float,
) -> float:
    """Where a function crosses zero from above, or the limit beyond which it does.

    `function` gives the value and the slope, which may be zero. Its last call is at the answer.
    """
    low, high = -math.inf, math.inf
    x = min(max(start, limits[0]), limits[1])
    stride, last_size = 1.0, math.inf
    for _ in range(_MAX_STEPS):
        value, slope = function(x)
        if abs(value) <= tolerance:
            return x
        low, high = (x, high) if value > 0 else (low, x)
        following = x - value / slope if slope < 0 else math.nan
        helps = low < following < high and abs(value) < 0.5 * last_size
        last_size = abs(value)
        if not helps and math.isfinite(high - low):
            following, last_size = 0.5 * (low + high), math.inf
        elif not helps:
            stride *= 4
            farther = abs(following - x) > stride
            following = following if farther else x + math.copysign(stride, value)
        following = min(max(following, limits[0]), limits[1])
        if following in (low, high):  # at a limit, or no number is left between the two
            return x
        x = following
    raise SolveError(f"the price search did not end within {_MAX_STEPS} steps")

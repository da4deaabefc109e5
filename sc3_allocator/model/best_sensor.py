"""The sensor with the least cost + price·bits, by Newton's method on its matrix C.

The problem is convex in P (Tanaka, Esfahani and Mitter, arXiv 1510.04214), so a sensor that
neither a change nor a new direction improves is the best of all.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sc3_allocator.model.arrays import Floats
from sc3_allocator.model.sensor import Derivatives, Sensor

# The search ends when a step promises less than this fraction of the cost.
_TOLERANCE = 2e-5
_MAX_NEWTON_STEPS = 200
_MAX_CG_STEPS = 100


class NotConvergedError(Exception):
    """No best sensor was found at this price."""


@dataclass(frozen=True)
class Optimum:
    """One point of the rate–cost curve."""

    log_price: float
    sensor: Sensor


def best_sensor(start: Sensor, log_price: float) -> Optimum:
    """The optimum at a price for a bit, from any sensor that has a steady state."""
    price = math.exp(log_price)
    mu = price / math.log(4)
    sensor = start
    for _ in range(_MAX_NEWTON_STEPS):
        negligible = _TOLERANCE * sensor.cost / mu
        derivatives = Derivatives(sensor, mu)
        step, promise = _newton_step(sensor.gains, derivatives)
        better = _first_better(sensor, price, _along(sensor, step, promise / negligible))
        if better is None or promise < negligible:
            candidates = _widened(sensor, derivatives.gradient, negligible)
            wider = _first_better(sensor, price, candidates, margin=_TOLERANCE)
            if wider is None and promise < 10 * negligible:
                return Optimum(log_price, better or sensor)
            better = wider
        if better is None:
            break
        sensor = better
    raise NotConvergedError


def next_optimum(near: Optimum, other: Optimum, log_price: float) -> Optimum:
    """The optimum at a price, from a guess on the line through two that are known."""
    sensor = near.sensor
    reach = (log_price - near.log_price) / (near.log_price - other.log_price)
    # P and the gains both change by about the same factor for each step in the log price.
    turn, spread, _ = np.linalg.svd(np.linalg.solve(sensor.basis, other.sensor.basis))
    growth = np.clip(sensor.gains / np.maximum(other.sensor.gains, 1e-300), 0.3, 1.5)
    gains = np.minimum(sensor.gains * growth**reach, 1.0)
    guess = gains[:, None] * (turn * spread**reach) @ turn.T
    return best_sensor(_first_better(sensor, math.exp(log_price), [guess]) or sensor, log_price)


def _first_better(
    sensor: Sensor, price: float, candidates: Iterable[Floats], margin: float = 0.0
) -> Sensor | None:
    """The first of these matrices C that saves more than `margin` of the cost."""
    for C in candidates:
        try:
            trial = sensor.replaced(C)
        except np.linalg.LinAlgError:
            continue
        if sensor.cost - trial.cost + price * (sensor.bits - trial.bits) > margin * sensor.cost:
            return trial
    return None


def _along(sensor: Sensor, step: Floats, worth: float) -> Iterator[Floats]:
    """Ever shorter steps, while they still promise something. The whole one promises `worth`."""
    length = 1 / max(1.0, np.abs(step).max())
    while worth * length > 0.01:
        yield np.diag(sensor.gains) + length * step
        length /= 3


def _widened(sensor: Sensor, gradient: Floats, negligible: float) -> Iterator[Floats]:
    """The sensor with new rows, ever weaker, where a first measurement would pay.

    Newton's method cannot find these, because J = CᵀC has no slope in a row of zeros.
    """
    unused = sensor.gains <= 0.03 * sensor.gains[0] + 1e-6
    slopes, directions = np.linalg.eigh(gradient * np.outer(unused, unused))
    gain = np.maximum(-slopes, 0.0)
    strength = 1.0
    while strength * (gain @ gain) > negligible:
        yield np.vstack([np.diag(sensor.gains), (directions * np.sqrt(strength * gain)).T])
        strength /= 10


def _newton_step(gains: Floats, derivatives: Derivatives) -> tuple[Floats, float]:
    """A symmetric change E of C, and the fall in the objective that it promises."""
    pairs = gains + gains[:, None]  # J changes by pairs∘E + E²
    downhill = -pairs * derivatives.gradient
    # The valley is flat near the least rate. This keeps steps short there, and fades at the end.
    damping = 0.2 * np.linalg.norm(downhill)

    def hessian_times(E: Floats) -> Floats:
        bend = derivatives.gradient @ E
        return pairs * derivatives.hessian_times(pairs * E) + bend + bend.T + damping * E

    step = _conjugate_gradients(hessian_times, downhill)
    return step, float(np.vdot(downhill, step)) / 2


def _conjugate_gradients(times: Callable[[Floats], Floats], target: Floats) -> Floats:
    """Roughly the x with times(x) = target. Unlike SciPy's, it stops at a saddle."""
    x = np.zeros_like(target)
    residual = direction = target
    size = first_size = np.vdot(target, target)
    for _ in range(_MAX_CG_STEPS):
        if size <= 1e-3 * first_size:
            break
        image = times(direction)
        curvature = np.vdot(direction, image)
        if curvature <= 0:
            return x if x.any() else direction
        x = x + size / curvature * direction
        residual = residual - size / curvature * image
        size, last_size = np.vdot(residual, residual), size
        direction = residual + size / last_size * direction
    return x

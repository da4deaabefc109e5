"""The least cost of a plant at each rate, and the estimator that reaches it."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sc3_allocator.errors import InputError
from sc3_allocator.model.arrays import Floats
from sc3_allocator.model.best_sensor import NotConvergedError, Optimum, next_optimum
from sc3_allocator.model.curve import Curve
from sc3_allocator.model.plant import Plant
from sc3_allocator.model.source import Source
from sc3_allocator.model.tabulate import Point, is_rough, tabulate

MAX_CURVE_STATES = 200


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The best way to spend some bits a cycle."""

    transform: Floats  # the prediction error is transform @ z, with z white
    bits_by_direction: Floats  # for each entry of z, falling


def rate_cost_curve(plant: Plant) -> Curve:
    """The curve of a discrete plant, or an `InputError` that says why it has none."""
    if plant.states > MAX_CURVE_STATES:
        raise InputError(
            f"has {plant.states} states, and the limit for a rate–cost curve is {MAX_CURVE_STATES}",
            key="plant",
        )
    source = Source(plant)
    with _refusing_failure():
        start = source.first_optimum()
        optima = [*reversed(list(source.cheaper(start))), start, *source.dearer(start)]
        # A stable plant's last optimum can lie below prices that were tried before it.
        optima = [o for o in optima if o.log_price < optima[-1].log_price - 1e-3] + optima[-1:]
        points = [_point(source, optima[0])]
        for cheap, dear in itertools.pairwise(optima):
            points += _points_after(source, cheap, dear)
    if source.is_stable:
        points[-1] = points[-1]._replace(spare_bits=0.0)
    return tabulate(points, source.min_bits, source.least_cost)


def operating_point(plant: Plant, bits: float) -> OperatingPoint:
    """The optimum of a discrete plant at this many bits a cycle, which must be above the least."""
    source = Source(plant)
    if not source.min_bits < bits < math.inf:
        raise InputError(f"must be above {source.min_bits:g}, not {bits:g}", key="bits")
    with _refusing_failure():
        sensor = _nearest_optimum(source, bits).sensor
    variances, directions = np.linalg.eigh(sensor.prior)
    variances, directions = np.maximum(variances[::-1], 1.0), directions[:, ::-1]
    shares = np.log2(variances) / 2
    used = shares >= min(1e-3 * shares[0], 1e-3)
    # At high rates, every direction in use takes an equal part of any more bits.
    shares = (shares + max(bits - shares.sum(), 0.0) / used.sum()) * used
    transform = sensor.basis @ directions * np.sqrt(variances)
    return OperatingPoint(transform, shares * (bits / shares.sum()))


@contextlib.contextmanager
def _refusing_failure() -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except (NotConvergedError, np.linalg.LinAlgError, FloatingPointError) as error:
        raise InputError(
            "its rate–cost curve did not converge. Likely causes: W leaves an integrator without "
            "any noise, Q all but ignores one, or one input must hold many unstable modes",
            key="plant",
        ) from error


def _point(source: Source, optimum: Optimum) -> Point:
    return Point(optimum.log_price, optimum.sensor.bits - source.min_bits, optimum.sensor.cost)


def _points_after(source: Source, cheap: Optimum, dear: Optimum) -> list[Point]:
    """The point of `dear`, after as many as are needed to follow the curve there from `cheap`."""
    if not is_rough(_point(source, cheap), _point(source, dear)):
        return [_point(source, dear)]
    middle = _halfway(cheap, dear)
    return _points_after(source, cheap, middle) + _points_after(source, middle, dear)


def _nearest_optimum(source: Source, bits: float) -> Optimum:
    """The optimum with about these bits, or the last one on the way there."""
    near = source.first_optimum()
    needs_more = bits > near.sensor.bits
    for far in source.cheaper(near) if needs_more else source.dearer(near):
        if (bits > far.sensor.bits) != needs_more:
            break
        near = far
    else:
        return near
    cheap, dear = (far, near) if needs_more else (near, far)
    for _ in range(12):
        middle = _halfway(cheap, dear)
        cheap, dear = (cheap, middle) if bits > middle.sensor.bits else (middle, dear)
    return cheap


def _halfway(cheap: Optimum, dear: Optimum) -> Optimum:
    return next_optimum(cheap, dear, (cheap.log_price + dear.log_price) / 2)

"""An independent check of any schedule against the physics. It shares no formula with a policy."""

import numpy as np

from sc3_allocator.errors import SolveError
from sc3_allocator.model.allocation import ComputeWindows, Schedule
from sc3_allocator.model.arrays import Floats, Ints
from sc3_allocator.model.fleet import Fleet
from sc3_allocator.model.loop import Hub

# As a part of the cycle, the band, the CPU or the bits.
_TOLERANCE = 1e-9


def check_schedule(
    hub: Hub, fleet: Fleet, uplink_se: Floats, downlink_se: Floats, schedule: Schedule
) -> None:
    """Raise a `SolveError` that names the first rule that the schedule breaks."""
    bits, up, compute, down = schedule
    table = np.array((bits, *up, *compute, *down))
    if not table.size:
        return
    if not 0 <= table.min() <= table.max() < np.inf:
        sound = ((table >= 0) & (table < np.inf)).all(axis=0)
        raise _broken(fleet, int(sound.argmin()), "a value is negative or not finite")

    cycle_s = fleet.cycle_time_s
    uplink_end_s, downlink_end_s = up.start_s + up.duration_s, down.start_s + down.duration_s
    # A loop with no bits sends nothing, so it needs no guard.
    guard_s = hub.guard_s * (bits > 0) if hub.guard_s else 0.0
    next_uplink_s = up.start_s + cycle_s
    _require(
        fleet,
        _TOLERANCE * cycle_s,
        ("computing starts before the uplink ends", uplink_end_s - compute.start_s),
        ("the downlink starts too early", compute.start_s + compute.duration_s - down.start_s),
        ("no guard after the uplink", uplink_end_s + guard_s - down.start_s),
        ("the downlink misses the deadline", downlink_end_s + guard_s - next_uplink_s),
    )
    raw_bits = bits / fleet.extraction_ratio
    _require(
        fleet,
        0.0,
        ("the uplink is too small", _lack(raw_bits, up.duration_s * up.bandwidth_hz * uplink_se)),
        (
            "the CPU share is too small",
            _lack(raw_bits * fleet.cycles_per_bit, compute.duration_s * compute.cpu_hz),
        ),
        (
            "the downlink is too small",
            _lack(bits, down.duration_s * down.bandwidth_hz * downlink_se),
        ),
    )
    _check_radio(hub, fleet, np.concatenate((table[1:5], table[8:]), axis=1))
    _check_cpu(hub, fleet, compute)
    if hub.slot_s:
        times_s = (*up[:2], *compute[:2], *down[:2])
        _require_multiples(fleet, times_s, hub.slot_s, "a window is off the slot grid")
    if hub.subchannel_hz:
        edges_hz = (*up[2:], *down[2:])
        _require_multiples(fleet, edges_hz, hub.subchannel_hz, "a window is off the subchannels")


def _lack(needed: Floats, carried: Floats) -> Floats:
    return needed * (1 - _TOLERANCE) - carried


def _broken(fleet: Fleet, loop: int, rule: str) -> SolveError:
    return SolveError(f"the allocation fails its check at loop {fleet.names[loop]!r}: {rule}")


def _require(fleet: Fleet, allowed: Floats | float, *rules: tuple[str, Floats]) -> None:
    broken = np.array([excess for _, excess in rules]) > allowed
    if broken.any():
        rule, loop = np.argwhere(broken)[0]
        raise _broken(fleet, loop, rules[rule][0])


def _require_multiples(fleet: Fleet, columns: tuple[Floats, ...], step: float, rule: str) -> None:
    steps = np.array(columns) / step
    _require(fleet, 1e-6, (rule, (np.abs(steps - steps.round()) - 1e-12 * steps).max(axis=0)))


def _check_radio(hub: Hub, fleet: Fleet, windows: Floats) -> None:
    """`windows` has the four rows of `RadioWindows`, for all uplinks and then all downlinks."""
    start_s, duration_s, low_hz, width_hz = windows
    slack_hz = _TOLERANCE * hub.bandwidth_hz
    high_hz = low_hz + width_hz - slack_hz
    if high_hz.max() > hub.bandwidth_hz:
        raise _broken(fleet, high_hz.argmax() % len(fleet), "a window is outside the band")
    order = low_hz.argsort(kind="stable")
    order = order[((duration_s > 0) & (width_hz > slack_hz))[order]]
    apart = low_hz[order[1:]] >= np.maximum.accumulate(high_hz[order[:-1]])
    if apart.all():
        return

    # Group the windows that share spectrum, directly or through others. In nearly every
    # schedule those of a group take turns, which one sort shows for all groups at once.
    group = np.concatenate(([0], apart.cumsum()))
    cycle_s = fleet.cycle_time_s[order % len(fleet)]
    phase = start_s[order] / cycle_s % 1
    length = (duration_s[order] + hub.guard_s) / cycle_s - _TOLERANCE
    starts = 4 * group + phase
    starts = np.concatenate((starts, starts + 1))  # two cycles show what wraps round
    ends = np.sort(starts + np.concatenate((length, length)))
    starts.sort()
    clash = starts[1:] < ends[:-1]
    unlike = (np.abs(cycle_s[1:] / cycle_s[:-1] - 1) > _TOLERANCE) & (group[1:] == group[:-1])
    if clash.any() or unlike.any():
        for suspect in {*(starts[1:][clash] // 4).tolist(), *group[1:][unlike].tolist()}:
            members = group == suspect
            timing = cycle_s[members], phase[members], length[members]
            _check_pairs(fleet, order[members], low_hz, high_hz, *timing)


def _check_pairs(
    fleet: Fleet,
    windows: Ints,
    low_hz: Floats,
    high_hz: Floats,
    cycle_s: Floats,
    phase: Floats,
    length: Floats,
) -> None:
    low_hz, high_hz = low_hz[windows], high_hz[windows]
    for i, window in enumerate(windows):
        same_band = (low_hz < high_hz[i]) & (low_hz[i] < high_hz)
        # Windows with unlike cycle times drift through each other sooner or later.
        drifts = np.abs(cycle_s / cycle_s[i] - 1) > _TOLERANCE
        collides = same_band & (drifts | ((phase - phase[i]) % 1 < length[i]) & (length > 0))
        collides[i] = False
        if collides.any():
            other = fleet.names[windows[collides.argmax()] % len(fleet)]
            raise _broken(fleet, window % len(fleet), f"a radio window overlaps one of {other!r}")


def _check_cpu(hub: Hub, fleet: Fleet, compute: ComputeWindows) -> None:
    budget_hz = hub.cpu_hz * (1 + _TOLERANCE)
    if compute.cpu_hz.sum() <= budget_hz:
        return
    cycle_s = fleet.cycle_time_s
    if cycle_s.max() > cycle_s.min() * (1 + _TOLERANCE):
        raise _broken(fleet, int(compute.cpu_hz.argmax()), "the CPU is overbooked")
    # Sweep over one cycle. Jobs that wrap round from the cycle before are running at its start.
    length = compute.duration_s / cycle_s - _TOLERANCE
    cpu_hz = compute.cpu_hz * (length > 0)
    start = compute.start_s / cycle_s % 1
    end = start + length
    order = np.concatenate((end % 1, start)).argsort(kind="stable")
    busy_hz = cpu_hz @ (end >= 1) + np.concatenate((-cpu_hz, cpu_hz))[order].cumsum()
    if busy_hz.max() > budget_hz:
        raise _broken(fleet, order[busy_hz.argmax()] % len(fleet), "the CPU is overbooked")

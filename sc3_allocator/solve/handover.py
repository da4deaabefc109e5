"""The one cycle that starts under one allocation and ends under the next.

An allocation takes effect at the start of a hub cycle, and from then on the radio follows only its
windows. Under `staggered` access the last uplinks of the old allocation are therefore answered in
the downlinks of the new one, and the hub fits their jobs between the CPU blocks of the two.
"""

import numpy as np

from sc3_allocator.model.allocation import Allocation, ComputeWindows, Schedule
from sc3_allocator.model.arrays import Floats


def handover(previous: Allocation, following: Allocation) -> Schedule:
    """The windows and bits of the last cycle that starts under `previous`.

    Both allocations are for the same hub and loops. Starts count from that cycle's start.
    """
    if previous.access != "staggered":  # the whole cycle is over before the change
        return Schedule(previous.bits, previous.uplink, previous.compute, previous.downlink)
    bits = np.minimum(previous.bits, following.bits)
    start_s, duration_s = np.zeros(len(bits)), np.zeros(len(bits))
    served = np.flatnonzero(bits)
    if served.size:
        work_s = previous.compute.duration_s[served] * bits[served] / previous.bits[served]
        uplink_end_s = (previous.uplink.start_s + previous.uplink.duration_s)[served]
        cpu_taken_s = _first_job_s(following) + previous.cycle_time_s[0]
        release_s = np.maximum(uplink_end_s, _first_job_s(previous))
        deadline_s = np.minimum(following.downlink.start_s[served], cpu_taken_s)
        part, start_s[served] = _fit_jobs(work_s, release_s, deadline_s)
        duration_s[served] = part * work_s
        bits *= part
    compute = ComputeWindows(start_s, duration_s, previous.compute.cpu_hz)
    return Schedule(bits, previous.uplink, compute, following.downlink)


def _first_job_s(allocation: Allocation) -> float:
    return float(allocation.compute.start_s[allocation.bits > 0].min())


def _fit_jobs(work_s: Floats, release_s: Floats, deadline_s: Floats) -> tuple[float, Floats]:
    """The largest part of every job that can be done in order and in time, and the starts."""
    done_s = work_s.cumsum()
    before_s = done_s - work_s
    part = 1.0
    while True:
        head_start_s = release_s - part * before_s
        start_s = np.maximum.accumulate(head_start_s) + part * before_s
        # Shrink until the worst run of back-to-back jobs just fits; each run is worst only once.
        last = int((start_s + part * work_s - deadline_s).argmax())
        first = int(head_start_s[: last + 1].argmax())
        fitting = (deadline_s[last] - release_s[first]) / work_s[first : last + 1].sum()
        if fitting >= part or part == 0:
            return part, start_s
        part = max(float(fitting), 0.0)

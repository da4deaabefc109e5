"""Windows laid out in absolute time and compared pair by pair, with nothing clever."""

import itertools

SLACK_S = 1e-11
SLACK_HZ = 1e-3


def radio_boxes(schedule, start_s, guard_s=0.0):
    """From and until, lowest and highest frequency, of each window of the cycle at `start_s`."""
    return [
        (start_s + start, start_s + start + duration + guard_s, offset, offset + width)
        for windows in (schedule.uplink, schedule.downlink)
        for start, duration, offset, width in zip(*windows, strict=True)
        if duration and width
    ]


def jobs(schedule, start_s):
    return [
        (start_s + start, start_s + start + duration, cpu_hz)
        for start, duration, cpu_hz in zip(*schedule.compute, strict=True)
        if duration
    ]


def collisions(hub, schedules, cycle_s):
    """What goes wrong when these schedules hold for one cycle each, one after the other."""
    cycles = [(schedule, k * cycle_s) for k, schedule in enumerate(schedules)]
    boxes = sorted(box for cycle in cycles for box in radio_boxes(*cycle, hub.guard_s))
    found = [("band", box) for box in boxes if box[3] > hub.bandwidth_hz + SLACK_HZ]
    for at, first in enumerate(boxes):
        end_s = first[1] - SLACK_S
        for second in itertools.takewhile(lambda box, end_s=end_s: box[0] < end_s, boxes[at + 1 :]):
            if min(first[3], second[3]) - max(first[2], second[2]) > SLACK_HZ:
                found.append(("radio", first, second))
    all_jobs = [job for cycle in cycles for job in jobs(*cycle)]
    for moment_s, _, _ in all_jobs:
        busy_hz = sum(hz for start, end, hz in all_jobs if start <= moment_s < end - SLACK_S)
        if busy_hz > hub.cpu_hz * (1 + 1e-8):
            found.append(("cpu", moment_s))
    return found

import numpy as np
import pytest

from sc3_allocator import Allocator, Hub, InputError, Scenario, single_loop
from support.fleets import make_loop, random_scenario

SPLITS = single_loop.optimal_split, single_loop.proportional_split, single_loop.equal_split


@pytest.mark.parametrize("ratio", [0.001, 0.1, 1])
def test_the_closed_loop_se_is_that_of_the_best_split_of_one_hz(ratio):
    up = np.linspace(0, 1, 100_001)[1:-1]
    best = (1 / (1 / (ratio * up * 7) + 1 / ((1 - up) * 3))).max()
    assert single_loop.closed_loop_se(7, 3, ratio) == pytest.approx(best, rel=1e-7)


def test_the_exchange_at_the_papers_two_working_points():
    extra_hz = single_loop.bandwidth_for_cpu(1e6, [1e6, 2e6], [2e9, 1e9], [5e4, 1e5])
    assert extra_hz == pytest.approx([12.66e3, 500.6e3], rel=5e-4)


def test_the_exchange_keeps_the_bits():
    loop = make_loop()
    ratio = single_loop.closed_loop_se(10, 12, 0.01) / single_loop.computing_efficiency(0.01, 100)
    extra_hz = single_loop.bandwidth_for_cpu(3e8, 1e6, 2e9, ratio)
    after = single_loop.optimal_split(loop, 1e6 + extra_hz, 1.7e9)
    assert after.bits == pytest.approx(single_loop.optimal_split(loop, 1e6, 2e9).bits)


def test_no_band_makes_up_for_too_much_cpu():
    assert np.isposinf(single_loop.bandwidth_for_cpu([5e8, 1e9, 2e9], 1e6, 1e9, 1e5)).all()


@pytest.mark.parametrize("loop", random_scenario(0, floors=False).loops, ids=lambda k: k.name)
def test_every_split_is_physical_and_the_optimal_one_is_the_allocators(loop):
    optimal, *others = splits = [split(loop, 5e5, 5e9) for split in SPLITS]
    for split in splits:
        raw_bits = split.uplink_hz * split.uplink_s * loop.uplink.se
        assert split.uplink_hz + split.downlink_hz == pytest.approx(5e5)
        assert split.uplink_s + split.compute_s + split.downlink_s == pytest.approx(
            loop.cycle_time_s
        )
        assert split.compute_s * 5e9 == pytest.approx(raw_bits * loop.cycles_per_bit)
        down_bits = split.downlink_hz * split.downlink_s * loop.downlink.se
        assert split.bits == pytest.approx(min(raw_bits * loop.extraction_ratio, down_bits))
    allocation = Allocator(Scenario(Hub(bandwidth_hz=5e5, cpu_hz=5e9), [loop])).solve()
    assert (optimal.bits, optimal.cost) == pytest.approx((*allocation.bits, *allocation.cost))
    assert all(other.bits < optimal.bits for other in others)


def test_the_classical_splits_follow_their_definitions():
    _, proportional, equal = (split(make_loop(), 5e5, 5e8) for split in SPLITS)
    assert equal.uplink_hz == equal.downlink_hz
    assert proportional.downlink_hz == pytest.approx(0.01 * proportional.uplink_hz)
    assert equal.downlink_s == proportional.downlink_s == pytest.approx(0.01 / 3)


def test_too_few_bits_cost_infinitely_much():
    assert single_loop.optimal_split(make_loop(), 1e3, 1e9).cost == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: single_loop.closed_loop_se([1, -2], 1, 1), "uplink_se: must be positive"),
        (lambda: single_loop.computing_efficiency("much", 1), "extraction_ratio: must be numbers"),
        (lambda: single_loop.equal_split(make_loop(), 0, 1e9), "bandwidth_hz: must be from"),
        (lambda: single_loop.equal_split(make_loop(up=0), 1e6, 1e9), "a link is out"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()

import numpy as np
import pytest

from sc3_allocator import Allocator
from sc3_allocator.model.allocation import RadioWindows
from sc3_allocator.plot.schedule import draw_schedule, tiles
from support.fleets import ACCESS_MODES, paper_scenario, random_scenario


def figure_of(scenario):
    allocation = Allocator(scenario).solve()
    return allocation, draw_schedule(scenario.hub, allocation)


def area(collection):
    return sum(np.ptp(path.vertices, axis=0).prod() for path in collection.get_paths())


@pytest.mark.parametrize("access", ACCESS_MODES)
def test_the_areas_drawn_are_those_granted(access):
    allocation, figure = figure_of(paper_scenario(access=access))
    radio, cpu = figure.axes
    assert (radio.get_ylabel(), cpu.get_ylabel()) == ("band (MHz)", "CPU (GHz)")
    assert cpu.get_xlabel().endswith("(ms)")
    uplink, compute, downlink = allocation.uplink, allocation.compute, allocation.downlink
    for collection, windows in zip(radio.collections[:2], (uplink, downlink), strict=True):
        assert area(collection) == pytest.approx(windows.duration_s @ windows.bandwidth_hz / 1e3)
    assert area(cpu.collections[0]) == pytest.approx(compute.duration_s @ compute.cpu_hz / 1e6)


def test_a_window_wraps_round_and_repeats():
    window = RadioWindows(*np.array([[7.0], [2.0], [10.0], [5.0]]))
    spans = [(tile.start_s, tile.end_s) for tile in tiles(window, np.array([4.0]), 8.0)]
    assert spans == [(0, 1), (3, 5), (7, 8)]


def test_the_legend_says_who_is_left_out_and_stays_short():
    _, figure = figure_of(random_scenario(0, 30, band=1e-6))
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert "loop0 (not admitted)" in labels
    assert labels[-1] == "and 20 more"

"""A simulation: each loop's measured cost over its predicted cost, in time and in the mean."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sc3_allocator.plot.canvas import new_figure
from sc3_allocator.sim.result import LoopResult, Simulation

_MOST_LOOPS = 10  # one for each colour
_HIGHEST_RATIO = 100.0  # a runaway leaves through the top


def draw_simulation(simulation: Simulation) -> Figure:
    """Of a large fleet, this shows the loops that fall furthest short of their prediction."""
    loops = list(simulation.loops)
    title = f"{simulation.policy}, {simulation.access} access, seed {simulation.seed}"
    if len(loops) > _MOST_LOOPS:
        title += f": the worst {_MOST_LOOPS} of {len(loops)} loops"
        loops = sorted(loops, key=_ratio, reverse=True)[:_MOST_LOOPS]
    figure = new_figure(title, width_in=9.0, height_in=3.8)
    means, history = figure.subplots(1, 2)
    _draw_means(means, loops)
    _draw_history(history, loops, simulation)
    return figure


def _ratio(loop: LoopResult) -> float:
    return loop.measured_cost / loop.predicted_cost if _is_predicted(loop) else math.inf


def _is_predicted(loop: LoopResult) -> bool:
    return 0 < loop.predicted_cost < math.inf


def _draw_means(axes: Axes, loops: Sequence[LoopResult]) -> None:
    for row, loop in enumerate(loops):
        if loop.diverged:
            axes.annotate("diverged", (0, row), (4, 0), textcoords="offset points", va="center")
        else:
            margin = loop.margin if math.isfinite(loop.margin) else None
            axes.barh(row, loop.measured_cost, 0.6, xerr=margin, color=f"C{row}", alpha=0.6)
    predicted = [loop.predicted_cost if _is_predicted(loop) else np.nan for loop in loops]
    axes.plot(predicted, range(len(loops)), "kD", mfc="white", label="predicted")
    axes.set_yticks(range(len(loops)), [loop.name for loop in loops])
    axes.set(xlabel="measured cost a cycle, with 95% interval", ylim=(len(loops) - 0.4, -1))
    axes.set_xlim(left=0)
    axes.legend(loc="upper right", frameon=False)


def _draw_history(axes: Axes, loops: Sequence[LoopResult], simulation: Simulation) -> None:
    for row, loop in enumerate(loops):
        if _is_predicted(loop):
            ratios = np.minimum(loop.cost_history / loop.predicted_cost, 10 * _HIGHEST_RATIO)
            edges = np.linspace(simulation.warm_up_cycles, simulation.cycles, len(ratios) + 1)
            axes.plot(edges[1:], ratios, color=f"C{row}", lw=0.9)
    axes.axhline(1, color="k", ls="--", lw=1)
    axes.set(xlabel="cycle", ylabel="measured / predicted")
    if axes.dataLim.y1 > _HIGHEST_RATIO:
        axes.set(yscale="log", ylim=(0.1, _HIGHEST_RATIO))

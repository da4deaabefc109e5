"""The figures by their numbers in the paper."""

from collections.abc import Callable

from sc3_allocator.study.paper import cost_curves, iterations, one_loop, shares
from sc3_allocator.study.paper.setting import Reproduction


def figures(
    seed: int, progress: Callable[[int, int], None]
) -> dict[int, tuple[str, Callable[[], Reproduction]]]:
    """For each figure, the name of its files and the function that makes it."""
    return {
        3: ("closed_loop_se", one_loop.closed_loop_se_figure),
        4: ("splits", one_loop.splits_figure),
        5: ("exchange", one_loop.exchange_figure),
        6: ("iterations", lambda: iterations.iterations_figure(seed, progress)),
        7: ("separate_schemes", cost_curves.separate_schemes_figure),
        8: ("rate_schemes", cost_curves.rate_schemes_figure),
        9: ("closed_form", cost_curves.closed_form_figure),
        10: ("shares", shares.shares_figure),
    }

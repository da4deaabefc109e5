import math

import pytest

from sc3_allocator import Hub, InputError, Scenario
from support.fleets import make_loop


@pytest.mark.parametrize(
    "name", ["", "1st", "a b", "a/b", "a__b", "tail_", "größe", "a\n", "x" * 101]
)
def test_a_name_that_no_topic_could_hold_is_refused(name):
    with pytest.raises(InputError, match="cannot be part of a ROS topic"):
        make_loop(name)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cycle_time_s": 0}, "loop 'robot': cycle_time: must be from .* s, not 0"),
        ({"extraction_ratio": 2}, "extraction_ratio: must be from .* to 1, not 2"),
        ({"weight": math.nan}, "weight: .* not nan"),
        ({"cost_model": "bund"}, "did you mean 'bound'"),
    ],
)
def test_a_bad_value_names_the_loop_the_key_and_the_rule(keys, message):
    with pytest.raises(InputError, match=message):
        make_loop(**keys)


def test_two_loops_cannot_share_a_name():
    with pytest.raises(InputError, match="loop 'robot': name: 2 loops have this name"):
        Scenario(Hub(bandwidth_hz=1e6, cpu_hz=1e9), [make_loop(), make_loop()])

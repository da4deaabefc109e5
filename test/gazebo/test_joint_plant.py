import math

import numpy as np
import pytest

from sc3_allocator.errors import InputError
from sc3_allocator.ros.gazebo.joint_plant import HOLD_CYCLES, JointPlant, JointWiring

MS = 1_000_000
JOINTS = ["elbow", "other", "wrist"]
VALUES = {"position": [3.5, 9.0, 0.25], "velocity": [-1.0, 9.0, 2.0]}


@pytest.fixture
def plant():
    wiring = JointWiring(
        cycle_time_s=0.01,
        joint_states_topic="joints",
        state=[("wrist", "velocity"), ("elbow", "position")],
        state_offset=np.array([0.0, 3.0]),
        command_topics=["first", "second"],
        command_offset=np.array([10.0, 0.0]),
        disturbance=np.array([2.0, 0.0]),
    )
    return JointPlant(wiring, np.random.default_rng(0))


def sampled_cycles(plant, times_ms):
    cycles = []
    for time_ms in times_ms:
        if plant.sample(time_ms * MS, JOINTS, VALUES) is not None:
            cycles.append(plant.cycle)
    return cycles


def test_the_state_is_picked_by_name_and_counted_from_the_working_point(plant):
    assert plant.sample(0, JOINTS, VALUES).tolist() == [2.0, 0.5]


@pytest.mark.parametrize(
    ("times_ms", "cycles"),
    [
        pytest.param(range(31), [0, 1, 2, 3], id="running"),
        pytest.param(range(0, 31, 3), [0, 1, 2, 3], id="a step that does not divide the cycle"),
        pytest.param([10, 10, 10, 20], [1, 2], id="paused"),
        pytest.param([500, 510, 0, 1, 10], [50, 51, 0, 1], id="reset"),
    ],
)
def test_one_sample_a_cycle(plant, times_ms, cycles):
    assert sampled_cycles(plant, times_ms) == cycles


@pytest.mark.parametrize(
    ("joints", "values", "cause"),
    [
        (["elbow"], VALUES, "no velocity of 'wrist'"),
        (JOINTS, VALUES | {"velocity": []}, "no velocity of 'wrist'"),
        (JOINTS, VALUES | {"position": [math.nan] * 3}, "not finite"),
    ],
)
def test_unusable_joint_states_leave_the_cycle_open(plant, joints, values, cause):
    with pytest.raises(InputError, match=cause):
        plant.sample(0, joints, values)
    assert sampled_cycles(plant, [1]) == [0]


@pytest.mark.parametrize(("values", "cause"), [([1], "has 1 inputs"), ([1, math.inf], "finite")])
def test_an_unusable_input_is_refused(plant, values, cause):
    with pytest.raises(InputError, match=cause):
        plant.apply(values)
    assert plant.commands.tolist() == [10, 0]


@pytest.mark.parametrize("wake", [JointPlant.disturb, lambda plant: plant.apply([0, 0])])
def test_pushes_begin_only_when_the_plant_is_woken(plant, wake):
    sampled_cycles(plant, [0, 10])
    assert plant.commands.tolist() == [10, 0]
    wake(plant)
    commands = []
    for cycle in range(2000):
        sampled_cycles(plant, [10 * cycle])
        commands.append(plant.commands)
    assert np.mean(commands, axis=0) == pytest.approx([10, 0], abs=0.2)
    assert np.std(commands, axis=0) == pytest.approx([2, 0], rel=0.1)


@pytest.mark.parametrize("later_ms", [1010 + 10 * HOLD_CYCLES, 0], ids=["silence", "reset"])
def test_an_old_input_is_let_go(plant, later_ms):
    sampled_cycles(plant, [1000])
    plant.apply([1, 2])
    assert plant.commands.tolist() == [11, 2]
    sampled_cycles(plant, [1000 + 10 * HOLD_CYCLES])
    assert plant.commands[1] == 2
    sampled_cycles(plant, [later_ms])
    assert plant.commands[1] == 0

"""A mock robot's own plant. It follows the clock, and waits for nobody."""

from collections import deque
from collections.abc import Callable

import numpy as np
from sc3_msgs.msg import PlantInput, PlantState

from sc3_allocator.model.arrays import Floats
from sc3_allocator.robot.lease import Cycle, to_ns
from sc3_allocator.ros.convert import float_array
from sc3_allocator.ros.mocks.meter import Meter
from sc3_allocator.ros.mocks.part import Part, Topic
from sc3_allocator.ros.robot.session import Session
from sc3_allocator.sim.plant import true_plant

_LONGEST_GAP_CYCLES = 10_000  # a longer jump of simulated time is not simulated


class OwnPlant:
    """Rests at its working point until it is first controlled, and again after a runaway.

    It is moved on to the present whenever it is sampled or given an input, so a late thread gives
    a late sample and a late input. Only the pacer's thread touches the plant.
    """

    def __init__(
        self,
        parts: dict[str, Part],
        session: Session,
        meter: Meter,
        seed: int,
        restart_codec: Callable[[], None],
    ) -> None:
        node = parts["plant"]
        self._node, self._pacer, self._meter = node, session.pacer, meter
        self._restart_codec = restart_codec
        self._plant = true_plant(node.loop, seed)
        self._cycle_ns = to_ns(node.loop.cycle_time_s)
        # The plant counts its own steps, since the hub's cycle numbers jump with the hub's clock.
        self._step, self._origin_ns = 0, self._pacer.now_ns()  # a step, and when it starts
        self._shown_step = self._first_step = 0
        self._shown_ns = self._origin_ns
        self._is_resting = True
        # Another node may drive the plant, or give the sensor a state.
        self._foreign_inputs: deque[Floats] = deque(maxlen=1)
        self._foreign_states: deque[Floats] = deque(maxlen=1)
        self._states = Topic(node, PlantState, "state")
        self._states.listen_to_others(parts["sensor"], self._hear_state)
        self._inputs = Topic(parts["actuator"], PlantInput, "input")
        self._inputs.listen_to_others(node, self._hear_input)
        self._pacer.add(self._run_unsampled)

    def sample(self, cycle: Cycle) -> Floats:
        """The state now."""
        self._move_to(cycle.origin_ns, self._pacer.now_ns())
        return self._foreign_states.pop() if self._foreign_states else self._plant.state

    def actuate(self, u: Floats, cycle: Cycle) -> None:
        """Hold this input from now on."""
        self._align(cycle.origin_ns)
        self._apply(u, cycle.start_ns(cycle.grant.uplink))
        self._show_input(u)

    def go_safe(self, _: str) -> None:
        """Hold the input of the working point from now on."""
        u = np.zeros_like(self._plant.input)
        if not self._is_resting:
            self._apply(u, self._shown_ns)
        self._show_input(u)

    def _align(self, origin_ns: int) -> None:
        steps = round((origin_ns - self._origin_ns) / self._cycle_ns)
        self._step, self._origin_ns = self._step + steps, origin_ns

    def _offset_s(self, step: int, now_ns: int) -> float:
        return 1e-9 * (now_ns - self._origin_ns - (step - self._step) * self._cycle_ns)

    def _apply(self, u: Floats, sample_ns: int) -> None:
        now_ns = self._pacer.now_ns()
        if self._is_resting:
            self._plant.restart(self._step)
            self._is_resting = False
        # A discrete plant takes an input at the step nearest to its arrival, if that is later.
        step = self._step + max(round((now_ns - sample_ns) / self._cycle_ns) - 1, 0)
        self._plant.apply(u, step, self._offset_s(step, now_ns))

    def _move_to(self, origin_ns: int, now_ns: int) -> None:
        self._align(origin_ns)
        if not self._is_resting:
            self._plant.advance(self._step, self._offset_s(self._step, now_ns))
        if (steps := self._step - self._shown_step) > 0:
            self._meter.add(self._plant.take_cost(), now_ns, steps)
        if self._plant.ran_away:
            self._node.get_logger().warning("the state ran away, so the plant starts again")
            self._start_again()
        self._shown_step, self._shown_ns = max(self._step, self._shown_step), now_ns
        state = self._plant.state
        self._states.send(lambda: PlantState(cycle=self._count, state=float_array(state)))

    @property
    def _count(self) -> int:
        return self._shown_step - self._first_step

    def _start_again(self) -> None:
        self._plant.restart(self._step)
        self._restart_codec()  # or its huge estimate would drive the plant away again
        self._first_step = self._shown_step = self._step
        self._is_resting = True

    def _run_unsampled(self, now_ns: int) -> int:
        """The pacer's task that moves the plant on while the robot takes no samples."""
        cycle_ns = self._cycle_ns
        if not 0 <= now_ns - self._shown_ns < _LONGEST_GAP_CYCLES * cycle_ns:
            self._origin_ns = self._shown_ns = now_ns
        if self._foreign_inputs:
            self._apply(self._foreign_inputs.pop(), self._shown_ns)
        if now_ns < self._shown_ns + cycle_ns:
            return self._shown_ns + cycle_ns
        # It stays behind a robot that may only be late, whose sample must come first.
        may_be_sampled = self._meter.predicted_cost(now_ns) is not None
        due_ns = self._shown_ns + (3 if may_be_sampled else 1) * cycle_ns
        if now_ns < due_ns:
            return due_ns
        steps = self._shown_step + 1 - self._step
        self._move_to(self._origin_ns + steps * cycle_ns, self._shown_ns + cycle_ns)
        return now_ns

    def _show_input(self, u: Floats) -> None:
        self._inputs.send(lambda: PlantInput(cycle=self._count, input=float_array(u)))

    def _hear_input(self, message: PlantInput) -> None:
        if (u := self._node.vector("input", message.input, len(self._plant.input))) is not None:
            self._foreign_inputs.append(u)
            self._pacer.wake()

    def _hear_state(self, message: PlantState) -> None:
        if (x := self._node.vector("state", message.state, len(self._plant.state))) is not None:
            self._foreign_states.append(x)

"""The life of a node's process: start, spin until a signal, and leave without a traceback."""

import gc
import signal
import sys
from collections.abc import Callable, Sequence

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from sc3_allocator.errors import Sc3Error

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def make_executor() -> Executor:
    """The events executor, whose cost does not grow with the subscriptions, where there is one."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def run_nodes(
    make_nodes: Callable[[], Sequence[Node]], until: Callable[[], bool] = lambda: False
) -> int:
    """Spin the nodes until SIGINT, SIGTERM or `until()`. Gives 0, or 2 after bad input."""
    nodes: Sequence[Node] = ()
    stopping = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        # Under `ros2 launch` a Ctrl-C arrives twice; the second must not interrupt the exit.
        _handle_stop_signals(signal.SIG_IGN)
        if not nodes:  # making them can take long
            sys.exit(0)

    _handle_stop_signals(stop)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = make_executor()
    try:
        nodes = make_nodes()
        for node in nodes:
            executor.add_node(node)
        gc.freeze()  # or each full collection would walk all the imports, for longer than a period
        # The events executor's own spin() sees no signals.
        while not (stopping or until()):
            executor.spin_once(timeout_sec=0.1)
    except Sc3Error as error:
        print(f"sc3: {error}", file=sys.stderr)
        return 2
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _handle_stop_signals(handler: Callable[..., None] | signal.Handlers) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, handler)

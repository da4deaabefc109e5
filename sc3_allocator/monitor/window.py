"""The panel in a window of its own, which needs Qt but not rqt."""

import signal

import rclpy
from python_qt_binding.QtWidgets import QApplication
from rclpy.signals import SignalHandlerOptions

from sc3_allocator.monitor.panel import Panel


def run_window(namespace: str) -> None:
    """Return when the window is closed, or on SIGINT or SIGTERM."""
    application = QApplication(["sc3 monitor"])
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        panel = Panel(rclpy.get_default_context(), namespace)
        for number in (signal.SIGINT, signal.SIGTERM):  # Python sees them at the next refresh
            signal.signal(number, lambda *_: application.quit())
        panel.resize(1200, 720)
        panel.show()
        application.exec()
        panel.shut_down()
    finally:
        rclpy.try_shutdown()

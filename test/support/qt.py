"""An offscreen Qt application. Importing this skips the test module where Qt does not load."""

import os

import pytest

try:
    from python_qt_binding.QtWidgets import QApplication
except ImportError as error:
    if os.environ.get("SC3_REQUIRE_QT"):
        raise
    pytest.skip(f"Qt does not load here: {error}", allow_module_level=True)

APPLICATION = QApplication.instance() or QApplication(["test", "-platform", "offscreen"])

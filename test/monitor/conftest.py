import sys

import pytest


@pytest.fixture(autouse=True)
def _fail_on_errors_in_qt_callbacks(monkeypatch):
    """Without a hook, PyQt would abort the whole run."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    yield
    if errors:
        raise errors[0]

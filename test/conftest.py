import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def test_data():
    """The folder of public plants and traces, which is not part of the repository."""
    if not os.environ.get("SC3_TEST_DATA"):
        pytest.skip("SC3_TEST_DATA does not name a folder of public plants and traces")
    return Path(os.environ["SC3_TEST_DATA"])

"""What the launch tests share. Importing this skips them where launch_testing is not installed."""

import contextlib
import os
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import pytest

from support.ros import Graph, private_domain

pytest.importorskip("launch_testing", reason="launch_testing comes only with a full ROS 2 install")

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

_isolation = contextlib.ExitStack()


def launched(name, **arguments):
    """One of the installed launch files, on this host alone and in a domain of its own."""
    domain = _isolation.enter_context(private_domain())
    variables = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    _isolation.enter_context(mock.patch.dict(os.environ, variables))
    path = get_package_share_path("sc3_allocator") / "launch" / name
    include = IncludeLaunchDescription(str(path), launch_arguments=arguments.items())
    return LaunchDescription([include, ReadyToTest()])


class WhileRunning(unittest.TestCase):
    def setUp(self):
        self.graph = Graph(Path(tempfile.gettempdir()))
        self.addCleanup(self.graph.close)


class AfterShutdown(unittest.TestCase):
    @classmethod
    def tearDownClass(cls):
        _isolation.close()

"""pip cannot build sc3_msgs, so the verbs that need it build it on first use."""

import fcntl
import hashlib
import importlib.util
import os
import sys
from pathlib import Path

import numpy as np

from sc3_allocator.cli.common import require_extra
from sc3_allocator.errors import Sc3Error
from sc3_allocator.ros.build_messages import build_messages
from sc3_allocator.scenario.examples import shipped_folder

_SOURCED = "SC3_MSGS_SOURCED"


def require_messages() -> None:
    """Return if ROS and sc3_msgs can be imported; else start this command again, with them."""
    require_extra("ros", "rclpy")
    found = importlib.util.find_spec("sc3_msgs")
    if found and found.origin:  # from a checkout's root, the sources pass for an empty package
        return
    if _SOURCED in os.environ:
        raise Sc3Error(f"sc3_msgs cannot be imported: delete {os.environ[_SOURCED]} and try again")
    workspace = _built_workspace()
    setup = workspace / "install" / "local_setup.bash"
    command = ["bash", "-c", 'source "$0" && exec "$@"', str(setup), sys.executable]
    environment = {**os.environ, _SOURCED: str(workspace)}
    os.execvpe("bash", [*command, "-m", "sc3_allocator", *sys.argv[1:]], environment)


def _built_workspace() -> Path:
    """One in the user's cache for each environment and version of the messages."""
    source = shipped_folder("sc3_msgs")
    if source is None:
        raise Sc3Error(
            "neither sc3_msgs nor its sources are installed: install sc3_allocator again"
        )
    messages = [path.read_text() for path in sorted(source.glob("msg/*.msg"))]
    inputs = [sys.prefix, sys.version, np.__version__, os.environ.get("ROS_DISTRO"), messages]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    workspace = cache / "sc3_allocator" / hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]
    workspace.mkdir(parents=True, exist_ok=True)
    with (workspace / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (workspace / "built").exists():
            print("sc3: building sc3_msgs, once; this takes about a minute", file=sys.stderr)
            build_messages(source, workspace)
            (workspace / "built").touch()
            advice = f"source {workspace}/install/local_setup.bash"
            print(f"sc3: for nodes of your own to find it, run: {advice}", file=sys.stderr)
    return workspace

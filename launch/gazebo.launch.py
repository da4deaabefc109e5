"""The allocator and the loops round a Gazebo world, all on simulated time."""

import shlex
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetLaunchConfiguration,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

EXAMPLE = Path(__file__).parents[1] / "gazebo"


def text(name: str) -> ParameterValue:
    return ParameterValue(LaunchConfiguration(name), value_type=str)


def node(package: str, executable: str, **parameters: object) -> Node:
    """The world cannot run without any of these, so when one ends, all do."""
    return Node(
        package=package,
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[{"use_sim_time": True, **parameters}],
        output="screen",
        on_exit=Shutdown(reason=f"{executable} ended"),
    )


def simulator(context: LaunchContext) -> list[Action]:
    """Gazebo, already running, and the bridge between its topics and ROS."""
    has_window = IfCondition(LaunchConfiguration("gui")).evaluate(context)
    words = ["-r", *([] if has_window else ["-s"]), context.launch_configurations["world"]]
    gazebo = IncludeLaunchDescription(
        str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"),
        # ros_gz_sim hands gz_args to a shell.
        launch_arguments={"gz_args": shlex.join(words), "on_exit_shutdown": "true"}.items(),
    )
    return [gazebo, node("ros_gz_bridge", "parameter_bridge", config_file=text("bridge_config"))]


def generate_launch_description() -> LaunchDescription:
    def argument(name: str, default: object, description: str) -> DeclareLaunchArgument:
        return DeclareLaunchArgument(name, default_value=str(default), description=description)

    files = {"scenario": text("scenario"), "wiring": text("wiring")}
    starts_gazebo = IfCondition(LaunchConfiguration("start_gazebo"))
    return LaunchDescription(
        [
            argument("scenario", "gazebo", "A scenario file or an example's name"),
            argument("world", EXAMPLE / "cart_poles.sdf", "The SDF world"),
            argument("bridge_config", EXAMPLE / "ros_gz_bridge.yaml", "Its topics in ROS"),
            argument("wiring", EXAMPLE / "wiring.yaml", "Which topics and joints are which loop"),
            argument("gui", "true", "Open Gazebo's window"),
            argument("start_gazebo", "true", "false if you run the simulator and its bridge"),
            argument("namespace", "sc3", "Where the nodes and their topics go"),
            SetLaunchConfiguration("use_sim_time", "true"),
            OpaqueFunction(function=simulator, condition=starts_gazebo),
            # This declares rqt, params_file and the hub's settings.
            IncludeLaunchDescription(str(Path(__file__).with_name("allocator.launch.py"))),
            node("sc3_allocator", "gazebo_bridge", **files),
            node("sc3_allocator", "geometry_channel", **files),
            node(
                "sc3_allocator",
                "mock_robots",
                scenario=text("scenario"),
                plants=False,
                channels=False,
            ),
        ]
    )

"""The allocator, and a mock robot with a fading channel for each loop of a scenario."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from sc3_allocator.ros.mocks.graph import ROBOT_PROCESSES


def generate_launch_description() -> LaunchDescription:
    def value(name: str, of_type: type) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=of_type)

    robots = [
        Node(
            package="sc3_allocator",
            executable="mock_robots",
            name=f"mock_robots_{process}",
            namespace=LaunchConfiguration("namespace"),
            parameters=[
                {
                    "scenario": value("scenario", str),
                    "fading_db": value("fading_db", float),
                    "use_sim_time": value("use_sim_time", bool),
                    "process": process,
                    "processes": ROBOT_PROCESSES,
                }
            ],
            output="screen",
        )
        for process in range(ROBOT_PROCESSES)
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value="paper",
                description="A scenario file or an example's name",
            ),
            DeclareLaunchArgument(
                "fading_db", default_value="3.0", description="How far fixed links wander, in dB"
            ),
            # This declares namespace, use_sim_time and the hub's settings.
            IncludeLaunchDescription(str(Path(__file__).with_name("allocator.launch.py"))),
            *robots,
        ]
    )

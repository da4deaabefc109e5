"""The hub alone: the allocator node, started again whenever it dies."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.utilities import prefix_namespace

BAD_INPUT = 2  # the node's exit status
SETTINGS = ("bandwidth", "cpu", "period", "policy", "access")
PERSPECTIVE = Path(__file__).parents[1] / "resource" / "sc3.perspective"


def give_up_on_bad_input(event: ProcessExited, context: LaunchContext) -> Action | None:
    """Starting again would only repeat the message."""
    refused = event.returncode == BAD_INPUT
    return Shutdown(reason="the allocator refused its settings") if refused else None


def allocator(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    # As text, or launch would read them as YAML; the node knows units.
    texts = {
        name: ParameterValue(given[name], value_type=str)
        for name in ("scenario", *SETTINGS)
        if given[name]
    }
    files = [given["params_file"]] if given["params_file"] else []
    use_sim_time = given["use_sim_time"].lower() == "true"
    node = Node(
        package="sc3_allocator",
        executable="allocator_node",
        name="allocator",
        namespace=given["namespace"],
        parameters=[*files, {**texts, "use_sim_time": use_sim_time}],
        output="screen",
        respawn=True,
        on_exit=give_up_on_bad_input,
    )
    return [node]


def monitor(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    namespace = prefix_namespace(given.get("ros_namespace"), given["namespace"]) or "/"
    node = Node(
        package="rqt_gui",
        executable="rqt_gui",
        # rqt's list of plugins may be older than this package.
        arguments=["--force-discover", "--perspective-file", str(PERSPECTIVE)],
        parameters=[{"sc3_namespace": ParameterValue(namespace, value_type=str)}],
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    def argument(name: str, default: str, description: str) -> DeclareLaunchArgument:
        return DeclareLaunchArgument(name, default_value=default, description=description)

    return LaunchDescription(
        [
            argument("scenario", "", "A scenario file or an example's name; empty for none"),
            argument("namespace", "sc3", "Where the node and its topics go"),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="false",
                description="Follow /clock",
                choices=["true", "false", "True", "False"],
            ),
            argument("params_file", "", "A ROS parameter file for the node"),
            *(argument(name, "", f"The hub's {name}, over the scenario's") for name in SETTINGS),
            argument("rqt", "false", "Open the monitor in rqt"),
            OpaqueFunction(function=allocator),
            OpaqueFunction(function=monitor, condition=IfCondition(LaunchConfiguration("rqt"))),
        ]
    )

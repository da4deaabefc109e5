"""Gazebo in the place of the mock plants and channels."""

"""The example world's files, and the linear plants that its masses and lengths give."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
WORLD = ROOT / "gazebo/cart_poles.sdf"
BRIDGE_CONFIG = ROOT / "gazebo/ros_gz_bridge.yaml"
WIRING = ROOT / "gazebo/wiring.yaml"
SCENARIO = ROOT / "config/gazebo.yaml"
NAMES = ("short", "tall", "heavy")


def linearised(sdf, name):
    """A and B about the upright pole, for the state (x, θ, dx/dt, dθ/dt) and the cart's force."""
    model = sdf.find(f"model[@name='{name}']")
    gravity = -float(sdf.findtext("gravity").split()[2])
    cart = float(model.findtext("link[@name='cart']/inertial/mass"))
    pole = float(model.findtext("link[@name='pole']/inertial/mass"))
    inertia = float(model.findtext("link[@name='pole']/inertial/inertia/iyy"))
    arm = -float(model.findtext("joint[@name='hinge']/pose").split()[2])
    masses = np.array([[cart + pole, pole * arm], [pole * arm, inertia + pole * arm**2]])
    A, B = np.eye(4, k=2), np.zeros((4, 1))
    A[2:, 1] = np.linalg.solve(masses, [0, pole * gravity * arm])
    B[2:, 0] = np.linalg.solve(masses, [1, 0])
    return A, B

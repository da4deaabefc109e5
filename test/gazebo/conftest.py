from contextlib import closing

import pytest

from support.cart_poles import WORLD
from support.gazebo_physics import World, compile_library


@pytest.fixture(scope="session")
def physics_library(tmp_path_factory):
    return compile_library(tmp_path_factory.mktemp("physics"))


@pytest.fixture
def world(physics_library):
    with closing(World(physics_library, WORLD)) as world:
        yield world

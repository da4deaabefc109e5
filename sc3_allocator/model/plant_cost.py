"""From a loop to its cost function: the slow work, done once a plant."""

from sc3_allocator.model.bound import Bound
from sc3_allocator.model.cost_model import PlantCost
from sc3_allocator.model.loop import Loop
from sc3_allocator.model.plant import PaperPlant


def plant_cost(loop: Loop) -> PlantCost:
    """The loop's cost function, or an `InputError` that names the loop and the cause."""
    assert isinstance(loop.plant, PaperPlant)
    return Bound.of_paper_plant(loop.plant)

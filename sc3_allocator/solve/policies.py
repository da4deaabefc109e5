"""The policies by name, and where each one applies."""

from sc3_allocator.errors import InputError
from sc3_allocator.model.fleet import Fleet
from sc3_allocator.model.loop import Hub
from sc3_allocator.solve.optimal import Optimal
from sc3_allocator.solve.problem import Policy


def make_policy(name: str) -> Policy:
    """A fresh policy, with no memory of earlier periods."""
    if name != "optimal":
        raise InputError(f"{name} is not available", key="policy")
    return Optimal()


def require_applicable(hub: Hub, fleet: Fleet) -> None:
    """Refuse, with the reason, a policy that does not apply to this access mode or these loops."""

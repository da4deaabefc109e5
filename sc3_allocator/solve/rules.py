"""Which hub settings go with which loops, and the policy that carries the settings out."""

from sc3_allocator.model.fleet import Fleet
from sc3_allocator.model.loop import Hub
from sc3_allocator.solve.policies import make_policy, require_applicable
from sc3_allocator.solve.problem import Policy
from sc3_allocator.solve.staggered import require_common_cycle


def require_compatible(hub: Hub, fleet: Fleet) -> None:
    """Refuse, with the reason, settings that cannot serve these loops."""
    if hub.access == "staggered":
        require_common_cycle(fleet)
    require_applicable(hub, fleet)


def policy_for(hub: Hub, own: Policy | None = None) -> Policy:
    """The hub's policy, or the user's own in its place."""
    return own or make_policy(hub.policy)

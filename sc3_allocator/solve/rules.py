"""Which hub settings go with which loops, and the policy that carries the settings out."""

from sc3_allocator.errors import InputError
from sc3_allocator.model.fleet import Fleet
from sc3_allocator.model.loop import Hub
from sc3_allocator.solve.grid.policy import OnGrid
from sc3_allocator.solve.grid.steps import require_usable_grid
from sc3_allocator.solve.policies import make_policy, require_applicable
from sc3_allocator.solve.problem import Policy
from sc3_allocator.solve.staggered import require_common_cycle


def require_compatible(hub: Hub, fleet: Fleet) -> None:
    """Refuse, with the reason, settings that cannot serve these loops."""
    if hub.access == "staggered":
        require_common_cycle(fleet)
    require_applicable(hub, fleet)
    if hub.has_grid:
        if hub.policy in ("tdd", "fixed_downlink", "fixed_uplink"):
            cause = (
                f"{hub.policy} is defined by windows of fixed length, which a grid would not keep; "
                "leave out slot, subchannel and guard, or choose another policy"
            )
            raise InputError(cause, key="policy")
        require_usable_grid(hub, fleet)


def policy_for(hub: Hub, own: Policy | None = None) -> Policy:
    """The hub's policy, or the user's own in its place, with its answers on the hub's grid."""
    policy = own or make_policy(hub.policy)
    if not hub.has_grid:
        return policy
    return OnGrid(policy, optimal=own is None and hub.policy == "optimal")

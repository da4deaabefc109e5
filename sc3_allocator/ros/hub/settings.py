"""How patient the node is. The hub's resources are in `model.loop.Hub`."""

from dataclasses import dataclass

from sc3_allocator.errors import require_range


@dataclass(frozen=True, kw_only=True)
class Timing:
    channel_timeout_s: float = 0.5
    forget_after_s: float = 30.0
    readmit_after_s: float = 1.0
    grant_lead_s: float = 0.005
    grant_lifetime_s: float = 0.1

    def __post_init__(self) -> None:
        require_range("channel_timeout", self.channel_timeout_s, 1e-3, 1e6, "s")
        require_range("forget_after", self.forget_after_s, 1e-3, 1e9, "s")
        require_range("readmit_after", self.readmit_after_s, 0, 1e6, "s")
        require_range("grant_lead", self.grant_lead_s, 0, 3600, "s")
        require_range("grant_lifetime", self.grant_lifetime_s, 1e-3, 3600, "s")

"""A scenario as the models see it: packet counts and independent losses."""

from typing import NamedTuple

from emulator.scenario.links import LINKS, loss_rate
from emulator.scenario.scenario import Scenario, links


class Setting(NamedTuple):
    np: int
    ns: int
    p1: float
    p2: float
    p12: float
    p21: float
    q: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Setting":
        rates = {name: loss_rate(getattr(scenario, name)) for name in LINKS}
        return cls(scenario.np, scenario.ns, **rates)

    @property
    def relayed(self) -> float:
        """The chance that PR lacks a packet after Session 1: p1(1−q) / (1−p1·q)."""
        return self.p1 * (1 - self.q) / (1 - self.p1 * self.q) if self.q < 1 else 0

    @property
    def can_end(self) -> bool:
        """Whether every frame ends."""
        stuck_primary = self.p1 * self.q == 1 or (self.relayed and self.p21 == 1)
        return not (self.np and stuck_primary) and not (self.ns and self.p2 == 1)


def fits_the_model(scenario: Scenario) -> bool:
    """The models assume independent losses and perfect feedback."""
    independent = all(isinstance(link, float) for link in links(scenario).values())
    return independent and not (scenario.feedback_loss or scenario.shared_pt or scenario.shared_st)


def tries(packets: float, loss: float) -> float:
    """The mean slots to get packets across: packets / (1−loss). No packets take none."""
    return packets / (1 - loss) if packets > 1e-12 else 0


def frame_metrics(
    setting: Setting, mean: float | None, std: float | None, outage: float | None
) -> dict[str, float | None]:
    """η = N / E[B | B ≤ cap], as in the paper."""
    eta_p, eta_s = (n / mean if mean and mean > 0 else None for n in (setting.np, setting.ns))
    return {"mean": mean, "std": std, "outage": outage, "eta_p": eta_p, "eta_s": eta_s}

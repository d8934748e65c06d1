"""Figures that the scenario fixes, whatever is erased. More frames cannot change them."""

from emulator.scenario.links import loss_rate
from emulator.scenario.scenario import Scenario, links


def takes_the_cap(scenario: Scenario) -> bool:
    """Whether every frame of every scheme does, since each packet needs a slot."""
    return scenario.max_frame is not None and scenario.max_frame <= scenario.np + scenario.ns


def primary_goodput(scenario: Scenario) -> bool:
    """Whether PR gets nothing, or else gets PT's packets at once, in frames of one size."""
    s = scenario
    loss = {name: loss_rate(link) for name, link in links(s).items()}
    if loss["p1"] == 1:
        has_no_time_to_relay = s.max_frame is not None and s.max_frame <= s.np
        return has_no_time_to_relay or 1 in (loss["q"], loss["p21"])
    has_one_size = takes_the_cap(s) or loss["p2"] == 1 or loss["p2"] == loss["shared_st"] == 0
    return has_one_size and not (loss["p1"] or loss["shared_pt"] or s.feedback_loss)

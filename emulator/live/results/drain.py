"""Whether all that was sent up to some moment has been delivered or dropped, and if not, why.

Counts cannot tell while traffic goes on, as a later datagram may be dropped before an earlier
one arrives. But each flow's packets are settled in order, so a packet's number can.
"""

import math
from typing import NamedTuple

from emulator.live.measurements import FlowReading, Reading
from emulator.live.results.stalls import cap_advice, link_words
from emulator.live.results.warnings import counted, roles_in_words
from emulator.live.timing import Timing
from emulator.report.sentences import listed
from emulator.scenario.scenario import Scenario
from emulator.scenario.values import as_time


class FlowMark(NamedTuple):
    packets: float
    replies: float


Mark = dict[str, FlowMark]


def mark(now: Reading) -> Mark:
    if now.silent:  # what it holds is unknown, so wait until nothing at all is on its way
        return dict.fromkeys(now.flows, FlowMark(math.inf, math.inf))
    return {
        side: FlowMark(flow.accepted_packets, flow.replies_taken)
        for side, flow in now.flows.items()
    }


def holding_up(up_to: Mark, now: Reading, scenario: Scenario, timing: Timing) -> str | None:
    left = [part for side, flow in now.flows.items() for part in _left(side, flow, up_to[side])]
    if now.silent and not left:
        left = ["whatever has not been counted yet"]
    if not left:
        return None
    return f"still on the way: {listed(left)}. {_cause(now, scenario, timing)}"


def _left(side: str, flow: FlowReading, up_to: FlowMark) -> list[str]:
    left = []
    if flow.pending and flow.settled_packets < up_to.packets:
        left.append(counted(flow.pending, f"{side} datagram"))
    if flow.replies_pending and flow.replies_settled < up_to.replies:
        left.append(counted(flow.replies_pending, f"{side} reply", f"{side} replies"))
    return left


def _cause(now: Reading, scenario: Scenario, timing: Timing) -> str:
    if absent := now.silent or now.unanswered:
        return f"There is no answer from {roles_in_words(absent)}."
    if now.stalls:
        down = listed(dict.fromkeys(link_words(links, scenario) for links in now.stalls))
        return (
            f"Nothing gets through {down}, and frames that wait for that hold "
            f"{sum(now.stalls.values()):,} of the {timing.subcarriers:,} subcarriers. "
            f"{cap_advice(scenario.max_frame)}"
        )
    queued = sum(flow.queued for flow in now.flows.values())
    return (
        f"No link is down, so they need more time: {counted(queued, 'packet')} in the queues, "
        f"a slot of {as_time(timing.slot)} on {counted(timing.subcarriers, 'subcarrier')}, "
        f"and a delay of {as_time(timing.delay)}."
    )

"""Refuse, before anything starts, a frame that cannot end or would outgrow the limit."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from emulator.scenario.links import LINKS, Link, loss_rate, spec
from nodes.basics import limits
from nodes.basics.errors import InputError

TAIL_WAITS = 25  # a geometric wait outlasts this many of its means once in 10^11 tries


class Leg(NamedTuple):
    """Some packets that must cross one hop, and the links that can carry them."""

    packets: float
    links: tuple[str, ...]
    success: float

    @property
    def slots(self) -> float:
        return self.packets / self.success if self.success else math.inf


def legs(links: Mapping[str, Link], np: int, ns: int, feedback_loss: float) -> list[Leg]:
    """The work of plain ARQ, which no built-in scheme exceeds on average."""
    p1, p2, p21, q = (loss_rate(links[name]) for name in ("p1", "p2", "p21", "q"))
    pr, st, heard = 1 - p1, 1 - q, 1 - feedback_loss
    handed = 1 - (1 - pr * heard) * (1 - st * heard)
    relayed = min(1, (1 - pr * heard) * st / handed) if handed else 0
    work = [
        Leg(np, ("p1", "q"), handed),
        Leg(np * relayed, ("p21",), (1 - p21) * heard),
        Leg(ns, ("p2",), (1 - p2) * heard),
    ]
    return [leg for leg in work if leg.packets]


def longest_frame(links: Mapping[str, Link], work: list[Leg]) -> float:
    """A frame size that is all but never exceeded."""
    if not all(leg.success for leg in work):
        return math.inf
    mean = sum(leg.slots for leg in work)
    wait = max((_wait(links, leg) for leg in work), default=0)
    return mean + 7 * math.sqrt(mean * wait) + TAIL_WAITS * wait


def check_feasible(
    links: Mapping[str, Link], np: int, ns: int, feedback_loss: float, cap: int | None
) -> None:
    work = legs(links, np, ns, feedback_loss)
    longest = longest_frame(links, work)
    if min(longest, cap or math.inf) <= limits.FRAME_SLOTS:
        return
    worst = max(work, key=lambda leg: leg.slots + TAIL_WAITS * _wait(links, leg))
    cause = " with ".join(f"--{name} {_shown(links[name])} ({LINKS[name]})" for name in worst.links)
    if feedback_loss == 1:
        cause = "--feedback-loss 1"
    elif feedback_loss:
        cause += f" with --feedback-loss {feedback_loss}"
    effect = (
        "a frame can never end"
        if math.isinf(longest)
        else f"a frame could take {longest:,.0f} slots, and the limit is {limits.FRAME_SLOTS:,}"
    )
    raise InputError(f"{cause}: {effect}; lower the loss or cap it with --max-frame")


def _wait(links: Mapping[str, Link], leg: Leg) -> float:
    bursts = min(getattr(links[name], "wait", 1) for name in leg.links)
    return max(bursts, 1 / leg.success) if leg.success else math.inf


def _shown(link: Link) -> str:
    return str(spec(link)).removesuffix(".0")

"""One frame in ST's hands, through the paper's Sessions 2 and 3.

In each slot ST asks the scheme what to send, sends it, and learns from the Acks who now has what.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

from nodes.basics import limits
from nodes.protocol.feedback import Acks, Conditions
from nodes.protocol.frame import Flow, Frame, Scheme, Send
from nodes.protocol.holdings import Holdings
from nodes.protocol.messages import NO_PACKET, UNUSED
from nodes.protocol.packets import PRIMARY, SECONDARY, all_below
from nodes.roles.role import LaneFrame
from nodes.roles.sends import SchemeError, Stock
from nodes.schemes.user_errors import describe


class Handover(NamedTuple):
    """How Session 1 ended: its slots, and the primary packets known to be at each node."""

    slots: int
    at_st: int  # the bits of `Packets`, as are the next two
    at_pr: int
    at_sr: int


Choice = tuple[int, int, int]  # a slot's session, its primary packet and its secondary packet
NOTHING_LEFT: Choice = UNUSED, NO_PACKET, NO_PACKET


class Driver:
    def __init__(
        self, scheme: Scheme, shape: LaneFrame, handover: Handover, conditions: Conditions
    ) -> None:
        np, ns = shape.np, shape.ns  # the paper's Np and Ns
        # PT hands over only when PR or ST has each packet, so PR lacks none that ST lacks.
        self._pr = pr = Holdings(np, ns, lacking=handover.at_st & ~handover.at_pr)
        self._sr = sr = Holdings(np, ns, lacking=all_below(np) & ~handover.at_sr)
        self._stock = Stock(np, ns, handover.at_st)
        self._scheme = scheme
        self._answers: list[Acks] = []  # to each of ST's slots
        self._ranks, self._ranks_since = (-1, -1), 0
        flows = Flow(PRIMARY, np, own=pr, other=sr), Flow(SECONDARY, ns, own=sr, other=pr)
        self.frame = Frame(shape.number, *flows, handover.slots, self._answers, conditions)
        self.vector = b""  # of the last general combination

    def slots(self) -> Generator[Choice, Acks, None]:
        """Yields what to send in each slot, and is resumed with the Acks for it."""
        frame, stock, pr, sr, answers = self.frame, self._stock, self._pr, self._sr, self._answers
        yield NOTHING_LEFT  # to the `next` that starts it. The first Acks are for PT's slot
        sends = _sends_of(self._scheme, frame)
        try:
            for send in sends:
                primary, secondary, vector = stock.content(send)
                if vector:
                    self.vector = vector
                if (session := frame.session) not in (2, 3):
                    raise SchemeError(f"set the session to {session!r:.60}; it must be 2 or 3")

                acks = yield session, primary, secondary

                answers.append(acks)
                if acks.pr:
                    pr.hear(primary, secondary, vector)
                if acks.sr:
                    sr.hear(primary, secondary, vector)
        except SchemeError:
            raise
        except (Exception, SystemExit) as error:
            raise SchemeError(f"raised {describe(error)}") from None
        self._check_finished()
        while True:
            yield NOTHING_LEFT

    def check_progress(self) -> None:
        """Stop a scheme that gets through again and again, yet teaches the receivers nothing."""
        ranks = self._pr.rank, self._sr.rank
        if ranks != self._ranks:
            self._ranks, self._ranks_since = ranks, len(self._answers)
            return
        since = self._answers[self._ranks_since :]
        in_vain = []
        if self.frame.primary.missing:
            in_vain.append(sum(acks.pr for acks in since))
        if self.frame.secondary.missing:
            in_vain.append(sum(acks.sr for acks in since))
        if all(count >= limits.USELESS_ACKS for count in in_vain):
            cause = "its slots bring nothing new" if in_vain else "all is delivered"
            raise SchemeError(f"never stops: {cause}, and it goes on")

    def _check_finished(self) -> None:
        for side, flow in ("primary", self.frame.primary), ("secondary", self.frame.secondary):
            if flow.missing:
                raise SchemeError(f"stopped early: {side} packet {min(flow.missing)} is missing")


def _sends_of(scheme: Scheme, frame: Frame) -> Iterator[Send]:
    try:
        sends = scheme(frame)
        if isinstance(sends, Send):
            raise TypeError("it returned a Send; write `yield` for `return`")
        return iter(sends)
    except (Exception, SystemExit) as error:
        raise SchemeError(f"did not yield its slots: {describe(error)}") from None

"""One frame in ST's hands, through the paper's Sessions 2 and 3.

In each slot ST takes in the answers to its last one, and then asks the scheme what to send.
"""

from collections.abc import Iterator
from typing import NamedTuple

from nodes.basics import limits
from nodes.protocol.feedback import Conditions, Feedback
from nodes.protocol.frame import Flow, Frame, Scheme, Send
from nodes.protocol.holdings import Holdings
from nodes.protocol.messages import NO_PACKET, UNUSED
from nodes.protocol.packets import PRIMARY, SECONDARY, all_below
from nodes.roles.role import LaneFrame
from nodes.roles.sends import Content, SchemeError, Stock
from nodes.schemes.catalogue import describe


class Handover(NamedTuple):
    """How Session 1 ended: its slots, and the primary packets known to be at each node."""

    slots: int
    at_st: int  # the bits of `Packets`, as are the next two
    at_pr: int
    at_sr: int


class Driver:
    def __init__(
        self, scheme: Scheme, shape: LaneFrame, handover: Handover, conditions: Conditions
    ) -> None:
        np, ns = shape.np, shape.ns
        # PT hands over only when PR or ST has each packet, so PR lacks none that ST lacks.
        self._pr = pr = Holdings(np, ns, lacking=handover.at_st & ~handover.at_pr)
        self._sr = sr = Holdings(np, ns, lacking=all_below(np) & ~handover.at_sr)
        self._stock = Stock(np, ns, handover.at_st)
        self._feedback = Feedback()
        flows = Flow(PRIMARY, np, own=pr, other=sr), Flow(SECONDARY, ns, own=sr, other=pr)
        self.frame = Frame(shape.number, *flows, handover.slots, self._feedback, conditions)
        self._scheme = scheme
        self._sends: Iterator[Send] = iter(())
        self._sent: Content | None = None  # in the last slot
        self._ranks, self._ranks_since = (-1, -1), 0

    @property
    def vector(self) -> bytes:
        """Of the combination that was sent last."""
        _, _, vector = self._sent or (NO_PACKET, NO_PACKET, b"")
        return vector

    def next_slot(self, by_pr: bool, by_sr: bool) -> tuple[int, int, int]:
        """From the Acks for the last slot, the next one's session and its two packet numbers."""
        if self._sent:
            self._feedback.by_pr.append(by_pr)
            self._feedback.by_sr.append(by_sr)
            primary, secondary, vector = self._sent
            if by_pr:
                self._pr.hear(primary, secondary, vector)
            if by_sr:
                self._sr.hear(primary, secondary, vector)
        else:
            self._sends = _sends_of(self._scheme, self.frame)
        try:
            send = next(self._sends)
        except StopIteration:
            self._check_finished()
            return UNUSED, NO_PACKET, NO_PACKET
        except (Exception, SystemExit) as error:
            raise SchemeError(f"raised {describe(error)}") from None
        primary, secondary, _ = self._sent = self._stock.content(send)
        session = self.frame.session
        if session not in (2, 3):
            raise SchemeError(f"set the session to {session!r:.60}; it must be 2 or 3")
        return session, primary, secondary

    def check_progress(self) -> None:
        """Stop a scheme that gets through again and again, yet teaches the receivers nothing."""
        feedback, ranks = self._feedback, (self._pr.rank, self._sr.rank)
        if ranks != self._ranks:
            self._ranks, self._ranks_since = ranks, len(feedback.by_pr)
            return
        flows = (self.frame.primary, feedback.by_pr), (self.frame.secondary, feedback.by_sr)
        in_vain = [acks.count(True, self._ranks_since) for flow, acks in flows if flow.missing]
        if all(acks >= limits.USELESS_ACKS for acks in in_vain):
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

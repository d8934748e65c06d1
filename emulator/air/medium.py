"""One slot, as the paper has it: PT or ST sends, each link may erase the packet, every listener
answers with Ack or Nack, and both transmitters hear the answers before the next slot.

All of a batch's lanes take these steps together. A lane is PT's in Session 1, and then ST's.
"""

from typing import NamedTuple

from emulator.air.erasures import Losses
from emulator.air.script import Script
from emulator.air.signal import NO_FEEDBACK, Feedback, Place, Shape, Signal
from nodes.protocol.columns import checked
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import (
    PR,
    PT,
    SILENT,
    SR,
    ST,
    Answers,
    Grant,
    Message,
    NeedsRoom,
    Transmission,
    expect,
)


class OutOfRoom(Exception):
    """A scheme sends combinations, and the batch was not sized for them."""


class Slot(NamedTuple):
    """What crossed the air, and a column of each listener's answers."""

    signal: Signal
    pr: bytes
    st: bytes
    sr: bytes


class Medium:
    def __init__(self, shape: Shape, extended_st: bool) -> None:
        self.shape, self._extended_st = shape, extended_st
        self.no_lanes, self.silence = Lanes(shape.lanes), Signal.silence(shape)
        self.with_pt = Lanes.numbered(range(shape.lanes), shape.lanes)
        self.with_st = self.no_lanes
        self._no_answers = bytes([SILENT] * shape.lanes)
        self._feedback: dict[str, Feedback] = {}  # that each transmitter has yet to get

    def play(self, place: Place, lost: Losses) -> Script[Slot | None]:
        """None if no lane has anything to send."""
        from_pt, from_st = yield from self._transmit(place)
        pt, st = self.with_pt, self.with_st = from_pt.lanes, from_st.lanes
        if not (pt or st):
            return None

        signal = from_pt.joined(from_st, self.shape)
        receptions = {
            PR: signal.received(place, lost=pt.choose(lost.p1, outside=lost.p21)),
            SR: signal.received(place, lost=pt.choose(lost.p12, outside=lost.p2)),
        }
        if pt:  # while ST only listens it gets no Grant, so its feedback rides on its Reception
            receptions[ST] = from_pt.received(place, lost.q, self._feedback.pop(ST, NO_FEEDBACK))
        replies = yield receptions

        at_pr, at_sr = self._answers(replies[PR]), self._answers(replies[SR])
        at_st = self._answers(replies[ST]) if ST in replies else self._no_answers
        to_pt, to_st = Feedback(at_pr, at_st), Feedback(at_pr, at_sr)
        if answers := lost.answers:
            to_pt = to_pt.without(answers.pr_to_pt, answers.st_to_pt)
            to_st = to_st.without(answers.pr_to_st, answers.sr_to_st)
        self._feedback = {PT: to_pt, ST: to_st}
        return Slot(signal, at_pr, at_st, at_sr)

    def refill(self, ended: Lanes) -> tuple[Lanes, Lanes]:
        """The lanes in which PT and ST start new frames, now that some have ended. Live only."""
        return self.no_lanes, self.no_lanes

    def withhold_feedback(self, lanes: Lanes) -> None:
        """The last answers in these lanes are for frames that are over."""
        self._feedback = {to: some.without(lanes, lanes) for to, some in self._feedback.items()}

    def _transmit(self, place: Place) -> Script[tuple[Signal, Signal]]:
        """What PT and ST send. This can take more than one round of Grants: a lane that PT leaves
        unused is offered to ST in the same slot. Where ST leaves one unused, its frame has ended.
        """
        from_pt = from_st = self.silence
        to_pt, to_st = self.with_pt, self.with_st
        while to_pt or to_st:
            replies = yield self._grants(place, to_pt, to_st)
            if PT in replies:
                from_pt = from_pt.joined(self._signal(replies[PT], to_pt), self.shape)
            if ST in replies:
                from_st = from_st.joined(self._signal(replies[ST], to_st), self.shape)
            handed_over, ended = to_pt - from_pt.lanes, to_st - from_st.lanes
            to_pt, to_st = self.refill(ended)
            to_st |= handed_over
        return from_pt, from_st

    def _grants(self, place: Place, to_pt: Lanes, to_st: Lanes) -> dict[str, Grant]:
        grants = {PT: self._grant(PT, place, to_pt)} if to_pt else {}
        # An ST of the first release reads feedback only in a Grant, so it gets one with no lanes.
        if to_st or (ST in self._feedback and not self._extended_st):
            grants[ST] = self._grant(ST, place, to_st)
        return grants

    def _grant(self, role: str, place: Place, lanes: Lanes) -> Grant:
        from_pr, from_other = self._feedback.pop(role, (self._no_answers, self._no_answers))
        return Grant(*place, granted=lanes.column(), from_pr=from_pr, from_other=from_other)

    def _signal(self, reply: Message, granted: Lanes) -> Signal:
        if isinstance(reply, NeedsRoom):
            raise OutOfRoom
        return Signal.of(expect(Transmission, reply), granted, self.shape)

    def _answers(self, reply: Message) -> bytes:
        return checked(expect(Answers, reply).answers, self.shape.lanes)

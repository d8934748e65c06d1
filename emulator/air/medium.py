"""One slot, as the paper has it: PT or ST sends, each link may erase the packet, every listener
answers with Ack or Nack, and both transmitters hear the answers before the next slot.

All of a batch's lanes take these steps together. A lane is PT's in Session 1, and then ST's.
"""

from typing import NamedTuple

import numpy as np

from emulator.air.erasures import Losses
from emulator.air.script import Script
from emulator.air.signal import Place, Shape, Signal
from nodes.protocol.columns import Lanes, column
from nodes.protocol.messages import (
    PR,
    PT,
    SILENT,
    SR,
    ST,
    Answers,
    Array,
    Grant,
    Message,
    NeedsRoom,
    Reception,
    Transmission,
    expect,
)


class OutOfRoom(Exception):
    """A scheme sends combinations, and the batch was not sized for them."""


class Slot(NamedTuple):
    """What crossed the air, and a column of each listener's answers."""

    signal: Signal
    pr: Array
    st: Array
    sr: Array


class Feedback(NamedTuple):
    """The columns of answers that are on their way to one transmitter."""

    from_pr: Array
    from_other: Array  # ST's answers for PT, SR's for ST

    def without(self, pr_lost: Lanes, other_lost: Lanes) -> "Feedback":
        from_pr, from_other = self.from_pr.copy(), self.from_other.copy()
        from_pr[pr_lost] = from_other[other_lost] = SILENT
        return Feedback(from_pr, from_other)


class Medium:
    def __init__(self, shape: Shape, extended_st: bool) -> None:
        self.shape, self._extended_st = shape, extended_st
        self.no_lanes = np.zeros(shape.lanes, bool)
        self.with_pt, self.with_st = ~self.no_lanes, self.no_lanes
        self.silence = Signal.silence(shape)
        self._no_answers = column(bytes([SILENT] * shape.lanes), shape.lanes)
        self._no_feedback = Feedback(self._no_answers, self._no_answers)
        self._feedback: dict[str, Feedback] = {}  # that each transmitter has yet to get

    def play(self, place: Place, lost: Losses) -> Script[Slot | None]:
        """None if no lane has anything to send."""
        from_pt, from_st = yield from self._transmit(place)
        signal = from_pt.joined(from_st, self.shape)
        if signal.is_silent:
            return None

        receptions = {
            PR: signal.received(place, np.where(from_pt.lanes, lost.p1, lost.p21)),
            SR: signal.received(place, np.where(from_pt.lanes, lost.p12, lost.p2)),
        }
        if not from_pt.is_silent:
            receptions[ST] = self._with_feedback(from_pt.received(place, lost.q))
        replies = yield receptions

        pr, sr = self._answers(replies[PR]), self._answers(replies[SR])
        st = self._answers(replies[ST]) if ST in replies else self._no_answers
        to_pt, to_st = Feedback(pr, st), Feedback(pr, sr)
        if answers := lost.answers:
            to_pt = to_pt.without(answers.pr_to_pt, answers.st_to_pt)
            to_st = to_st.without(answers.pr_to_st, answers.sr_to_st)
        self._feedback = {PT: to_pt, ST: to_st}
        return Slot(signal, pr, st, sr)

    def refill(self, ended: Lanes) -> tuple[Lanes, Lanes]:
        """The lanes in which PT and ST start new frames, now that some have ended. Live only."""
        return self.no_lanes, self.no_lanes

    def withhold_feedback(self, lanes: Lanes) -> None:
        """The last answers in these lanes are for frames that are over."""
        self._feedback = {to: some.without(lanes, lanes) for to, some in self._feedback.items()}

    def _transmit(self, place: Place) -> Script[tuple[Signal, Signal]]:
        """What PT and ST send. A lane that PT leaves unused is offered to ST in the same slot, and
        where ST leaves one unused, its frame has ended."""
        from_pt = from_st = self.silence
        to_pt, to_st = self.with_pt, self.with_st
        while grants := self._grants(place, to_pt, to_st):
            replies = yield grants
            by_pt, by_st = (
                self._signal(replies.get(PT), to_pt),
                self._signal(replies.get(ST), to_st),
            )
            from_pt, from_st = from_pt.joined(by_pt, self.shape), from_st.joined(by_st, self.shape)
            handed_over, ended = to_pt & ~by_pt.lanes, to_st & ~by_st.lanes
            to_pt, to_st = self.refill(ended)
            to_st = to_st | handed_over
        self.with_pt, self.with_st = from_pt.lanes, from_st.lanes
        return from_pt, from_st

    def _grants(self, place: Place, to_pt: Lanes, to_st: Lanes) -> dict[str, Grant]:
        grants = {}
        if np.count_nonzero(to_pt):
            grants[PT] = self._grant(PT, place, to_pt)
        # An ST of the first release gets its feedback in no other way, so it is granted no lanes.
        if np.count_nonzero(to_st) or (grants and ST in self._feedback and not self._extended_st):
            grants[ST] = self._grant(ST, place, to_st)
        return grants

    def _grant(self, role: str, place: Place, lanes: Lanes) -> Grant:
        feedback = self._feedback.pop(role, self._no_feedback)
        return Grant(
            *place,
            granted=lanes.tobytes(),
            from_pr=feedback.from_pr.tobytes(),
            from_other=feedback.from_other.tobytes(),
        )

    def _with_feedback(self, reception: Reception) -> Reception:
        """While ST only listens it gets no Grant, so its feedback rides on its Reception."""
        if ST not in self._feedback:
            return reception
        feedback = self._feedback.pop(ST)
        return reception._replace(
            from_pr=feedback.from_pr.tobytes(), from_other=feedback.from_other.tobytes()
        )

    def _signal(self, reply: Message | None, granted: Lanes) -> Signal:
        if reply is None:
            return self.silence
        if isinstance(reply, NeedsRoom):
            raise OutOfRoom
        return Signal.of(expect(Transmission, reply), granted, self.shape)

    def _answers(self, reply: Message) -> Array:
        return column(expect(Answers, reply).answers, self.shape.lanes)

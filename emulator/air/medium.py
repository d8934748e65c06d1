"""One slot of a batch of lanes, with no I/O: grant, erase, forward, and relay the answers.

A script is a generator. It yields requests, at most one for each node, and is resumed with
their replies. The UDP proxy and the in-memory transport run the very same scripts.

A set of lanes is a mask: an integer with a byte a lane.
"""

from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from emulator.air.erasures import ANSWERS, P1, P2, P12, P21, Q
from nodes.basics.errors import PeerError
from nodes.protocol.messages import (
    FLAG,
    NUMBER,
    PR,
    PT,
    SR,
    ST,
    Answers,
    Grant,
    Message,
    NeedsRoom,
    Reception,
    Transmission,
    built,
    coding_vectors,
    expect,
)

Result = TypeVar("Result")
Script = Generator[Mapping[str, Message], Mapping[str, Message], Result]
Place = tuple[str, int, int]  # the batch's scheme and first frame, and the slot
_UNSAID = b"", b""


class OutOfRoom(Exception):
    """A scheme sends combinations, and the batch was not sized for them."""


class Signal(NamedTuple):
    """What is on the air: columns, and a payload for each of the lanes in use."""

    lanes: int
    session: bytes
    primary: bytes
    secondary: bytes
    payloads: bytes
    vectors: bytes


class Slot(NamedTuple):
    """What crossed the air, and each listener's answers."""

    signal: Signal
    pr: bytes
    st: bytes
    sr: bytes


def ask(requests: Mapping[str, Message]) -> Script[Mapping[str, Message]]:
    return (yield requests)


class Medium:
    """A lane is PT's at first. ST takes it over in the slot in which PT gives it up."""

    def __init__(self, lanes: int, packet_size: int, width: int, extended_st: bool) -> None:
        self.every_lane = int.from_bytes(b"\1" * lanes)
        self.with_pt, self.with_st = self.every_lane, 0
        self._lanes, self._size, self._width = lanes, packet_size, width
        self._extended_st = extended_st
        self._payload = np.dtype(f"V{packet_size}")
        self._silence = bytes(lanes)
        self._rows = [8 * lanes * (ANSWERS - 1 - row) for row in (P1, P2, P12, P21, Q)]  # as shifts
        self._feedback: dict[str, tuple[bytes, bytes]] = {}  # that each transmitter has yet to get

    def refill(self, ended: int) -> tuple[int, int]:
        """The lanes in which PT and ST start new frames, now that some have ended. Here, none."""
        return 0, 0

    def play(self, place: Place, lost: bytes) -> Script[Slot | None]:
        """One slot, with its erasures as [row, lane]. None if no lane has anything to send."""
        to_pt, to_st = self.with_pt, self.with_st
        self.with_pt = self.with_st = 0
        signals: list[Signal] = []
        while to_pt or to_st:
            grants = {PT: self._grant(PT, place, to_pt)} if to_pt else {}
            if to_st or (ST in self._feedback and not self._extended_st):
                grants[ST] = self._grant(ST, place, to_st)
            replies = yield grants
            by_pt = self._sent(replies[PT], to_pt, signals) if to_pt else 0
            by_st = self._sent(replies[ST], to_st, signals) if to_st else 0
            self.with_pt |= by_pt
            self.with_st |= by_st
            handed, ended = to_pt ^ by_pt, to_st ^ by_st
            to_pt, to_st = self.refill(ended) if ended else (0, 0)
            to_st |= handed
        if not signals:
            return None

        signal = signals[0] if len(signals) == 1 else self._merge(signals)
        pt, st, links = self.with_pt, self.with_st, ANSWERS * self._lanes
        erased = int.from_bytes(lost[:links])
        p1, p2, p12, p21, q = self._rows
        receptions = {
            PR: self._erase(place, signal, erased >> p1 & pt | erased >> p21 & st),
            SR: self._erase(place, signal, erased >> p12 & pt | erased >> p2 & st),
        }
        if pt:
            from_pt = self._merge([some for some in signals if some.lanes & pt]) if st else signal
            overheard = self._feedback.pop(ST, _UNSAID)  # this spares a round trip in Session 1
            receptions[ST] = self._erase(place, from_pt, erased >> q & pt, overheard)
        replies = yield receptions
        at_pr, at_sr = self._answers(replies[PR]), self._answers(replies[SR])
        at_st = self._answers(replies[ST]) if pt else self._silence
        self._feedback = {PT: (at_pr, at_st), ST: (at_pr, at_sr)}
        if len(lost) > links:
            self._lose_answers(lost[links:])
        return built(Slot, (signal, at_pr, at_st, at_sr))

    def silence(self, lanes: int) -> None:
        """Withhold the last answers in lanes whose frames are over."""
        kept = ~(0xFF * lanes)
        for role, answers in self._feedback.items():
            one, two = ((int.from_bytes(side) & kept).to_bytes(self._lanes) for side in answers)
            self._feedback[role] = one, two

    def _grant(self, role: str, place: Place, lanes: int) -> Grant:
        feedback = self._feedback.pop(role, None) or (self._silence, self._silence)
        return built(Grant, (*place, lanes.to_bytes(self._lanes), *feedback, b""))

    def _sent(self, reply: Message, granted: int, signals: list[Signal]) -> int:
        """Check a transmission, and add it to the signals. Returns the lanes that it uses."""
        if type(reply) is not Transmission:
            if isinstance(reply, NeedsRoom):
                raise OutOfRoom
            reply = expect(Transmission, reply)
        _, _, _, session, primary, secondary, payloads, vectors = reply
        sessions = int.from_bytes(session)
        used = (sessions | sessions >> 1) & granted
        if not (
            len(primary) == len(secondary) == 2 * len(session) == 2 * self._lanes
            and len(payloads) == used.bit_count() * self._size
            and sessions & 3 * used == sessions
        ):
            raise PeerError(f"a transmission does not fit its grant of {self._lanes} lanes")
        if used:
            signals.append(built(Signal, (used, session, primary, secondary, payloads, vectors)))
        return used

    def _merge(self, signals: Sequence[Signal]) -> Signal:
        """No two share a lane, so they interleave. An unused lane has 0 or all ones."""
        if len(signals) == 1:
            return signals[0]
        lanes = session = 0
        primary = secondary = -1
        vectors: dict[int, bytes] = {}
        head = b""
        for signal in signals:
            lanes |= signal.lanes
            session |= int.from_bytes(signal.session)
            primary &= int.from_bytes(signal.primary)
            secondary &= int.from_bytes(signal.secondary)
            if signal.vectors:
                head = signal.vectors[: NUMBER.itemsize]
                vectors |= coding_vectors(signal.primary, signal.vectors, self._width)
        used = np.frombuffer(b"".join(signal.session for signal in signals), FLAG).nonzero()[0]
        payloads = np.frombuffer(b"".join(signal.payloads for signal in signals), self._payload)
        return Signal(
            lanes,
            session.to_bytes(self._lanes),
            primary.to_bytes(NUMBER.itemsize * self._lanes),
            secondary.to_bytes(NUMBER.itemsize * self._lanes),
            payloads.take((used % self._lanes).argsort(kind="stable")).tobytes(),
            head + b"".join(vectors[lane] for lane in sorted(vectors)),
        )

    def _erase(
        self, place: Place, signal: Signal, lost: int, feedback: tuple[bytes, bytes] = _UNSAID
    ) -> Reception:
        """A listener's share of a slot: a mark for each lane, and the payloads that survive."""
        lanes, _, primary, secondary, payloads, vectors = signal
        fate = (lanes + lost).to_bytes(self._lanes)  # HEARD is 1, and ERASED 2
        if lost == lanes:
            payloads = b""
        elif lost:
            heard = np.frombuffer(fate.translate(_IS_HEARD, b"\0"), bool)
            payloads = np.frombuffer(payloads, self._payload).compress(heard).tobytes()
        return built(
            Reception, (*place, fate, primary, secondary, payloads, vectors, *feedback, b"")
        )

    def _answers(self, reply: Message) -> bytes:
        if type(reply) is Answers and len(reply.answers) == self._lanes:
            return reply.answers
        count = len(expect(Answers, reply).answers)
        raise PeerError(f"{count} answers do not fit {self._lanes} lanes")

    def _lose_answers(self, lost: bytes) -> None:
        """A lost one becomes silence."""
        answers = int.from_bytes(b"".join(self._feedback[PT] + self._feedback[ST]))
        heard, n = (answers & ~(0xFF * int.from_bytes(lost))).to_bytes(len(lost)), self._lanes
        self._feedback = {
            PT: (heard[:n], heard[n : 2 * n]),
            ST: (heard[2 * n : 3 * n], heard[3 * n :]),
        }


_IS_HEARD = bytes.maketrans(b"\2", b"\0")

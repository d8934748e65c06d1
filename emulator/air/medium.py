"""The protocol for one batch of frames, with no I/O.

A script is a generator. It yields requests, at most one for each node, and is resumed with
their replies. The UDP proxy and the in-memory transport run the very same scripts.
"""

from collections.abc import Generator, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from emulator.air.erasures import erasures
from emulator.air.ledger import BatchResult, Ledger, Slots, frame_checks, frame_counts
from emulator.scenario.scenario import Scenario
from nodes.basics import limits
from nodes.basics.errors import RunError
from nodes.protocol.messages import (
    DIGEST_SIZE,
    FLAG,
    HEARD,
    NUMBER,
    PR,
    PT,
    ROLES,
    SR,
    ST,
    Answers,
    Array,
    Close,
    Grant,
    Message,
    Open,
    Receipt,
    Reception,
    Transmission,
    column,
    expect,
    rows,
)

Result = TypeVar("Result")
Script = Generator[Mapping[str, Message], Mapping[str, Message], Result]

_P1, _P2, _P12, _P21, _Q, _ANSWERS = range(6)  # rows of a slot's erasures


class BatchPlan(NamedTuple):
    scheme: str
    frames: range
    trace_start: int | None
    logged: int  # how many of the first lanes keep their slots for the results


class Signal(NamedTuple):
    """What is on the air in one slot: columns, and a payload for each lane that is in use."""

    session: Array
    primary: bytes
    secondary: bytes
    payloads: Array


def ask(requests: Mapping[str, Message]) -> Script[Mapping[str, Message]]:
    return (yield requests)


def play(scenario: Scenario, batch: BatchPlan) -> Script[BatchResult]:
    yield dict.fromkeys(ROLES, Open(batch.scheme, batch.frames.start, len(batch.frames)))
    slots = yield from _Medium(scenario, batch).run_slots()
    delivered, verified = yield from _verify(scenario, len(batch.frames))
    outage = sum(delivered) < scenario.np + scenario.ns
    log = Slots(*(array[:, : batch.logged] for array in slots)) if batch.logged else None
    counts = frame_counts(slots, np.asarray(outage), delivered)
    return BatchResult(batch.scheme, batch.frames, counts, frame_checks(slots, verified), log)


class _Medium:
    def __init__(self, scenario: Scenario, batch: BatchPlan) -> None:
        self._scenario, self._batch, self._lanes = scenario, batch, len(batch.frames)
        self._place = batch.scheme, batch.frames.start, 0
        self._silence = bytes(self._lanes)
        self._feedback = {PT: (self._silence, self._silence), ST: (self._silence, self._silence)}

    def run_slots(self) -> Script[Slots]:
        """PT has every lane at first. ST takes each over in the slot in which PT gives it up."""
        ledger = Ledger(self._lanes)
        with_pt = active = np.ones(self._lanes, bool)
        pt_lanes = self._lanes
        air = erasures(self._scenario, self._batch.frames, self._batch.trace_start)
        for slot, lost in enumerate(air):
            if slot == self._scenario.max_frame:
                break
            self._place = *self._place[:2], slot
            if pt_lanes:
                from_pt = yield from self._grant(PT, with_pt)
                with_pt, pt_lanes = from_pt.session != 0, len(from_pt.payloads)
            signal = yield from self._grant(ST, active & ~with_pt)
            if pt_lanes:
                signal = _merge(from_pt, signal) if len(signal.payloads) else from_pt
            if not len(signal.payloads):
                break
            active = signal.session != 0
            self._check_length(slot, active)

            receptions = {
                PR: self._erase(signal, active, np.where(with_pt, lost[_P1], lost[_P21])),
                SR: self._erase(signal, active, np.where(with_pt, lost[_P12], lost[_P2])),
            }
            if pt_lanes:
                receptions[ST] = self._erase(from_pt, with_pt, lost[_Q])
            replies = yield receptions
            pr, st, sr = (self._answers(replies.get(role)) for role in (PR, ST, SR))
            ledger.add(signal.session.tobytes(), signal.primary, signal.secondary, pr, st, sr)
            self._relay(pr, st, sr, lost)
        return ledger.slots()

    def _grant(self, role: str, lanes: Array) -> Script[Signal]:
        replies = yield {role: Grant(*self._place, lanes.tobytes(), *self._feedback[role])}
        sent = expect(Transmission, replies[role])
        session = column(sent.session, self._lanes)
        column(sent.primary + sent.secondary, 2 * self._lanes, NUMBER)
        payloads = rows(sent.payloads, int(np.count_nonzero(session)), self._scenario.packet_size)
        return Signal(session, sent.primary, sent.secondary, payloads)

    def _erase(self, signal: Signal, active: Array, lost: Array) -> Reception:
        """A listener's share of a slot: a mark for each lane, and the payloads that survive."""
        fate = active.view(FLAG) * (lost.view(FLAG) + HEARD)
        payloads = signal.payloads.compress(~lost[active], axis=0).tobytes()
        return Reception(*self._place, fate.tobytes(), signal.primary, signal.secondary, payloads)

    def _answers(self, reply: Message | None) -> bytes:
        if reply is None:
            return self._silence
        answers = expect(Answers, reply).answers
        column(answers, self._lanes)
        return answers

    def _relay(self, pr: bytes, st: bytes, sr: bytes, lost: Array) -> None:
        """Pass the answers on with the next grants. A lost one becomes silence."""
        heard = [pr, st, pr, sr]
        if self._scenario.feedback_loss:
            answers = rows(b"".join(heard), len(heard), self._lanes) * ~lost[_ANSWERS:]
            heard = [row.tobytes() for row in answers]
        self._feedback = {PT: (heard[0], heard[1]), ST: (heard[2], heard[3])}

    def _check_length(self, slot: int, active: Array) -> None:
        if slot == limits.FRAME_SLOTS:
            place = f"frame {self._batch.frames[active.argmax()]}, slot {slot}"
            raise RunError(f"scheme {self._batch.scheme}, {place}: a frame may not be longer")


def _merge(pt: Signal, st: Signal) -> Signal:
    """PT and ST never share a lane, so their signals interleave."""
    session = pt.session | st.session
    primary = np.maximum(np.frombuffer(pt.primary, NUMBER), np.frombuffer(st.primary, NUMBER))
    order = np.concatenate([pt.session.nonzero()[0], st.session.nonzero()[0]]).argsort()
    payloads = np.concatenate([pt.payloads, st.payloads]).take(order, axis=0)
    return Signal(session, primary.astype(NUMBER).tobytes(), st.secondary, payloads)


def _verify(scenario: Scenario, lanes: int) -> Script[tuple[list[Array], Array]]:
    """Compare the digests of what each receiver decoded with those of what was sent."""
    replies = yield {PR: Close(b""), SR: Close(b"")}
    decoded = [expect(Receipt, replies[role]) for role in (PR, SR)]
    replies = yield {PT: Close(decoded[0].held), ST: Close(decoded[1].held)}
    sent = [expect(Receipt, replies[role]) for role in (PT, ST)]
    delivered = [
        np.unpackbits(rows(receipt.held, lanes, -(-count // 8)), axis=1).sum(axis=1, dtype=int)
        for receipt, count in zip(decoded, (scenario.np, scenario.ns), strict=True)
    ]
    ours, theirs = (
        np.hstack([rows(receipt.digests, lanes, DIGEST_SIZE) for receipt in receipts])
        for receipts in (sent, decoded)
    )
    return delivered, (ours == theirs).all(axis=1)

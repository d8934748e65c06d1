"""The script of one batch of frames: open it, play its slots, and verify what was delivered."""

from typing import NamedTuple

import numpy as np

from emulator.air.erasures import Erasures
from emulator.air.ledger import BatchResult, Ledger, frame_checks, frame_counts, packet_delays
from emulator.air.medium import Medium, OutOfRoom, Script
from emulator.scenario.scenario import Scenario
from nodes.basics import limits
from nodes.basics.errors import RunError
from nodes.protocol.messages import (
    DIGEST_SIZE,
    PR,
    PT,
    ROLES,
    SR,
    ST,
    Close,
    Open,
    Receipt,
    expect,
    rows,
)


class BatchPlan(NamedTuple):
    scheme: str
    frames: range
    trace_start: int | None
    logged: int  # how many of the first lanes keep their slots for the results
    persistence: int
    combinations: bool
    extended_st: bool


def play(scenario: Scenario, plan: BatchPlan) -> Script[BatchResult | None]:
    """None if the scheme sends combinations, and the plan has no room for them."""
    lanes = len(plan.frames)
    opening = Open(plan.scheme, plan.frames.start, lanes)
    yield dict.fromkeys(ROLES, opening) | {
        PT: opening._replace(persistence=plan.persistence),
        ST: opening._replace(combinations=plan.combinations),
    }
    ledger = Ledger(lanes, scenario.np, scenario.ns, plan.logged)
    try:
        yield from _play_slots(scenario, plan, ledger)
    except OutOfRoom:
        return None

    replies = yield {PR: Close(b""), SR: Close(b"")}
    decoded = [expect(Receipt, replies[role]) for role in (PR, SR)]
    replies = yield {PT: Close(decoded[0].held), ST: Close(decoded[1].held)}
    sent = [expect(Receipt, replies[role]) for role in (PT, ST)]
    return _result(scenario, plan, ledger, sent, decoded)


def _play_slots(scenario: Scenario, plan: BatchPlan, ledger: Ledger) -> Script[None]:
    lanes, width = len(plan.frames), scenario.np + scenario.ns
    medium = Medium(lanes, scenario.packet_size, width, plan.extended_st)
    scheme, first = plan.scheme, plan.frames.start
    air = Erasures(scenario, plan.frames, plan.trace_start).packed()
    for number, lost in zip(range(scenario.max_frame or limits.FRAME_SLOTS + 1), air, strict=False):
        slot = yield from medium.play((scheme, first, number), lost)
        if slot is None:
            return
        if number == limits.FRAME_SLOTS:
            frame = plan.frames[slot.signal.lanes.to_bytes(lanes).index(1)]
            cause = "a frame may not be longer"
            raise RunError(f"scheme {plan.scheme}, frame {frame}, slot {number}: {cause}")
        ledger.add(number, slot)


def _result(
    scenario: Scenario, plan: BatchPlan, ledger: Ledger, sent: list[Receipt], decoded: list[Receipt]
) -> BatchResult:
    """A frame is verified if the digests of what was decoded are those of what was sent."""
    lanes, counts, slots = len(plan.frames), (scenario.np, scenario.ns), ledger.slots()
    delivered = [
        np.unpackbits(rows(receipt.held, lanes, -(-count // 8)), axis=1).sum(axis=1, dtype=int)
        for receipt, count in zip(decoded, counts, strict=True)
    ]
    ours, theirs = (
        np.hstack([rows(receipt.digests, lanes, DIGEST_SIZE) for receipt in receipts])
        for receipts in (sent, decoded)
    )
    return BatchResult(
        plan.scheme,
        plan.frames,
        frame_counts(slots, np.asarray(sum(delivered) < sum(counts)), delivered),
        frame_checks(slots, (ours == theirs).all(axis=1)),
        ledger.slots(plan.logged) if plan.logged else None,
        packet_delays(slots, counts, decoded),
    )

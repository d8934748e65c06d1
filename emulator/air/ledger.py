"""The record of what crossed the channel, and the counts taken from it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from emulator.scenario.links import LINKS
from nodes.protocol.messages import FLAG, NACK, NO_PACKET, NUMBER, Array

COUNTS = ("b1", "b2", "b3", "b", "coded", "outage", "primary_delivered", "secondary_delivered")
# For each link: the slots lost, the slots right after a loss, and those of them lost again.
CHECKS = ("verified", *(f"{link}_{what}" for link in LINKS for what in ("lost", "after", "again")))


class Slots(NamedTuple):
    """Arrays of [slot, lane]. The last three hold each listener's answer."""

    session: Array
    primary: Array
    secondary: Array
    pr: Array
    st: Array
    sr: Array


class BatchResult(NamedTuple):
    """Finished frames, a row each, with the columns COUNTS and CHECKS."""

    scheme: str
    frames: range
    counts: Array
    checks: Array
    slots: Slots | None  # for the first lanes, or for all, as the job asks


class Ledger:
    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        self._columns = [bytearray() for _ in Slots._fields]

    def add(self, *columns: bytes) -> None:
        """Record one slot: a column for each field of Slots."""
        for record, column in zip(self._columns, columns, strict=True):
            record += column

    def slots(self) -> Slots:
        dtypes: list[DTypeLike] = [FLAG, NUMBER, NUMBER, FLAG, FLAG, FLAG]
        pairs = zip(self._columns, dtypes, strict=True)
        return Slots(
            *(np.frombuffer(data, dtype).reshape(-1, self._lanes) for data, dtype in pairs)
        )


def frame_counts(slots: Slots, outage: Array, delivered: list[Array]) -> Array:
    sessions = [(slots.session == session).sum(axis=0) for session in (1, 2, 3)]
    coded = ((slots.primary != NO_PACKET) & (slots.secondary != NO_PACKET)).sum(axis=0)
    return np.column_stack([*sessions, sum(sessions), coded, outage, *delivered])


def frame_checks(slots: Slots, verified: Array) -> Array:
    from_pt, from_st = slots.session == 1, slots.session > 1
    uses = {
        "p1": (from_pt, slots.pr),
        "p2": (from_st, slots.sr),
        "p12": (from_pt, slots.sr),
        "p21": (from_st, slots.pr),
        "q": (from_pt, slots.st),
    }
    columns = [verified]
    for link in LINKS:
        used, answers = uses[link]
        lost = used & (answers == NACK)
        columns += [
            flags.sum(axis=0) for flags in (lost, lost[:-1] & used[1:], lost[:-1] & lost[1:])
        ]
    return np.column_stack(columns)

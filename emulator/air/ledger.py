"""The record of what crossed the channel, and the counts taken from it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from emulator.air.medium import Slot
from emulator.scenario.links import LINKS
from nodes.protocol.messages import (
    ACK,
    COMBINED,
    FLAG,
    NACK,
    NUMBER,
    Array,
    Receipt,
    coding_vectors,
    rows,
)

COUNTS = ("b1", "b2", "b3", "b", "coded", "outage", "primary_delivered", "secondary_delivered")
# For each link: the slots lost, the slots right after a loss, and those of them lost again.
CHECKS = ("verified", *(f"{link}_{what}" for link in LINKS for what in ("lost", "after", "again")))
_DTYPES: list[DTypeLike] = [FLAG, NUMBER, NUMBER, FLAG, FLAG, FLAG]


class Slots(NamedTuple):
    """Arrays of [slot, lane]. `pr`, `st` and `sr` hold each listener's answer."""

    session: Array
    primary: Array
    secondary: Array
    pr: Array
    st: Array
    sr: Array
    # By (slot, lane), for the lanes that are logged: the primary and secondary coefficients.
    combinations: dict[tuple[int, int], tuple[bytes, bytes]]


class BatchResult(NamedTuple):
    """Finished frames, a row each, with the columns COUNTS and CHECKS."""

    scheme: str
    frames: range
    counts: Array
    checks: Array
    slots: Slots | None  # for the first lanes, or for all, as the workload asks
    # For each flow, as [lane, packet]: the slots until its receiver could decode it; 0 if never.
    delays: tuple[Array, Array]


class Ledger:
    def __init__(self, lanes: int, np: int, ns: int, logged: int) -> None:
        self._lanes, self._np, self._width, self._logged = lanes, np, np + ns, logged
        self._record: list[bytes] = []  # each slot's columns in turn
        self._combinations: dict[tuple[int, int], tuple[bytes, bytes]] = {}

    def add(self, number: int, slot: Slot) -> None:
        (_, session, primary, secondary, _, vectors), pr, st, sr = slot
        self._record += (session, primary, secondary, pr, st, sr)
        if vectors and self._logged:
            for lane, vector in coding_vectors(primary, vectors, self._width).items():
                if lane < self._logged:
                    self._combinations[number, lane] = vector[: self._np], vector[self._np :]

    def slots(self, lanes: int | None = None) -> Slots:
        """Of all lanes, or of the first few."""
        session, primary, secondary, pr, st, sr = (
            np.frombuffer(b"".join(self._record[at :: len(_DTYPES)]), dtype).reshape(
                -1, self._lanes
            )[:, :lanes]
            for at, dtype in enumerate(_DTYPES)
        )
        return Slots(session, primary, secondary, pr, st, sr, self._combinations)


def is_coded(primary: Array, secondary: Array) -> Array:
    """Whether each slot combines two packets or more."""
    coded: Array = (primary >= 0) & (secondary >= 0) | (primary == COMBINED) & (secondary > 1)
    return coded


def frame_counts(slots: Slots, outage: Array, delivered: list[Array]) -> Array:
    sessions = [(slots.session == session).sum(axis=0) for session in (1, 2, 3)]
    coded = is_coded(slots.primary, slots.secondary).sum(axis=0)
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


def packet_delays(
    slots: Slots, counts: tuple[int, int], receipts: list[Receipt]
) -> tuple[Array, Array]:
    """What packets and XORs of two give follows from the Acks. Receivers report the rest."""
    lanes, never = slots.session.shape[1], np.iinfo(np.int32).max
    first = 1 + np.arange(lanes) * (1 + sum(counts))  # a lane has a spare entry, then its packets
    one, two = (first + slots.primary).ravel(), (first + counts[0] + slots.secondary).ravel()
    has_one, has_two = (slots.primary >= 0).ravel(), (slots.secondary >= 0).ravel()
    alone = np.where(has_one, one, two) * (
        (has_one != has_two) & (slots.primary != COMBINED).ravel()
    )
    when = np.arange(1, len(slots.session) + 1, dtype=np.int32).repeat(lanes)
    delays = []
    for answers, receipt, start, count in zip(
        (slots.pr, slots.sr), receipts, (1, 1 + counts[0]), counts, strict=True
    ):
        since, heard = np.full(lanes * (1 + sum(counts)), never, np.int32), (answers == ACK).ravel()
        np.minimum.at(since, alone * heard, when)
        pairs = (heard & has_one & has_two).nonzero()[0]
        wanted, known = np.append(one[pairs], two[pairs]), np.append(two[pairs], one[pairs])
        heard_at = np.tile(when[pairs], 2)
        while (sooner := (at := np.maximum(heard_at, since[known])) < since[wanted]).any():
            np.minimum.at(since, wanted[sooner], at[sooner])
        own = since.reshape(lanes, -1)[:, start : start + count] % never
        if receipt.solved_at:
            solved_at = rows(receipt.solved_at, lanes, 4 * count).view("<i4")
            own = np.where(solved_at, solved_at, own)
        delays.append(own)
    return delays[0], delays[1]

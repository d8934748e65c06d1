"""ST's part in a slot. In the paper it listens through Session 1, and then relays for PT, sends its
own packets, and XORs the two. Which packets go when is for a scheme to say, lane by lane.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nodes.basics.errors import RunError
from nodes.protocol.columns import column, pack_vectors, rows
from nodes.protocol.messages import (
    ACK,
    COMBINED,
    FLAG,
    NO_PACKET,
    NUMBER,
    UNUSED,
    Answers,
    Array,
    Grant,
    NeedsRoom,
    Open,
    Reception,
    Setup,
    Transmission,
)
from nodes.roles.driver import Driver, Handover
from nodes.roles.overhearing import Overhearing
from nodes.roles.role import BatchState, LaneFrame
from nodes.roles.sends import SchemeError

PROGRESS_CHECK_SLOTS = 512


class _Choices(NamedTuple):
    """Columns of what the schemes chose."""

    session: Array
    primary: Array
    secondary: Array


class SecondaryBatch(BatchState):
    def __init__(
        self, setup: Setup, opening: Open, drive: Callable[[LaneFrame, Handover], Driver]
    ) -> None:
        """`drive` starts a frame's scheme."""
        super().__init__(setup, opening)
        self.asking: Driver | None = None  # whose scheme is running now, for the watchdog
        self._drive, self._has_room_for_vectors = drive, opening.combinations
        self._overheard = Overhearing(self.lanes, setup.np)
        self._drivers: dict[int, Driver] = {}
        self._taken_over = np.zeros(self.lanes, bool)

    def listen(self, reception: Reception) -> Answers:
        if reception.from_pr:
            self._overheard.answered(reception.from_pr, reception.from_other)
        self._overheard.sent(reception.primary)
        return super().listen(reception)

    def transmit(self, grant: Grant) -> Transmission | NeedsRoom:
        self._overheard.answered(grant.from_pr, grant.from_other)
        granted = column(grant.granted, self.lanes) == 1
        self._take_over(np.flatnonzero(granted & ~self._taken_over))
        chosen = self._ask_schemes(np.flatnonzero(granted).tolist(), grant)
        vectors = self._vectors(np.flatnonzero(chosen.primary == COMBINED).tolist())
        if vectors and not self._has_room_for_vectors:
            return self._ask_for_room()
        return Transmission(
            self.scheme,
            self.frame,
            grant.slot,
            session=chosen.session.tobytes(),
            primary=chosen.primary.tobytes(),
            secondary=chosen.secondary.tobytes(),
            payloads=self._payloads(chosen, vectors).tobytes(),
            vectors=pack_vectors(self.setup.np, vectors),
        )

    def clear(self, lane: int) -> None:
        super().clear(lane)
        self._overheard.clear(lane)
        self._taken_over[lane] = False

    def _take_over(self, lanes: Array) -> None:
        """PT is done with these lanes. Start each one's scheme on what Session 1 has left."""
        if not len(lanes):
            return
        self.cache.settle()
        self._overheard.settle()
        self._taken_over[lanes] = True
        handovers = map(
            Handover,
            self._overheard.slots[lanes].tolist(),
            _bits(self.cache.primary.held[lanes]),
            _bits(self._overheard.at_pr[lanes]),
            _bits(self._overheard.at_sr[lanes]),
        )
        for lane, handover in zip(lanes.tolist(), handovers, strict=True):
            self._drivers[lane] = self._drive(self.frame_in(lane), handover)

    def _ask_schemes(self, lanes: list[int], grant: Grant) -> _Choices:
        by_pr = (column(grant.from_pr, self.lanes) == ACK).tolist()
        by_sr = (column(grant.from_other, self.lanes) == ACK).tolist()
        session = [UNUSED] * self.lanes
        primary, secondary = [NO_PACKET] * self.lanes, [NO_PACKET] * self.lanes
        is_time_to_check = grant.slot % PROGRESS_CHECK_SLOTS == 0
        try:
            for lane in lanes:
                self.asking = driver = self._drivers[lane]
                session[lane], primary[lane], secondary[lane] = driver.next_slot(
                    by_pr[lane], by_sr[lane]
                )
                if is_time_to_check and session[lane] != UNUSED:
                    driver.check_progress()
        except SchemeError as error:
            frame = self.frame_in(lane)
            place = f"frame {frame.number}, slot {grant.slot - frame.start}"
            raise RunError(f"scheme {frame.scheme}, {place}: {error}") from None
        finally:
            self.asking = None
        return _Choices(
            np.array(session, FLAG), np.array(primary, NUMBER), np.array(secondary, NUMBER)
        )

    def _payloads(self, chosen: _Choices, vectors: dict[int, bytes]) -> Array:
        """[entry, byte], for the lanes in use."""
        used = np.flatnonzero(chosen.session)
        primary, secondary = chosen.primary[used], chosen.secondary[used]
        if not vectors:
            return self.cache.xor(used, primary, secondary)
        size, plain = self.setup.packet_size, primary != COMBINED
        combined = b"".join(self.cache.combine(lane, vector) for lane, vector in vectors.items())
        payloads = np.empty((len(used), size), FLAG)
        payloads[plain] = self.cache.xor(used[plain], primary[plain], secondary[plain])
        payloads[~plain] = rows(combined, len(vectors), size)
        return payloads

    def _vectors(self, lanes: list[int]) -> dict[int, bytes]:
        """Padded, since a live frame may have fewer packets than the batch has room for."""
        vectors = {}
        for lane in lanes:
            vector, primaries = self._drivers[lane].vector, self.frame_in(lane).np
            primary, secondary = vector[:primaries], vector[primaries:]
            vectors[lane] = primary.ljust(self.setup.np, b"\0") + secondary.ljust(
                self.setup.ns, b"\0"
            )
        return vectors

    def _ask_for_room(self) -> NeedsRoom:
        if not self.setup.extended:
            raise RunError(f"scheme {self.scheme} sends combinations, which need a newer channel")
        return NeedsRoom()


def _bits(flags: Array) -> list[int]:
    """Each row of [lane, packet] as the bits of `Packets`."""
    packed = np.packbits(flags, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") for row in packed.tolist()]

"""ST's part in a slot. In the paper it listens through Session 1, and then relays for PT, sends its
own packets, and XORs the two. Which packets go when is for a scheme to say, lane by lane.
"""

from collections.abc import Callable, Generator
from inspect import GEN_RUNNING, getgeneratorstate

import numpy as np

from nodes.basics.errors import PeerError, RunError
from nodes.protocol.columns import checked, number_column, pack_vectors, split
from nodes.protocol.feedback import Acks
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import (
    ACK,
    COMBINED,
    NACK,
    NO_PACKET,
    SILENT,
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
from nodes.roles.driver import Choice, Driver, Handover
from nodes.roles.overhearing import Overhearing
from nodes.roles.role import BatchState, LaneFrame
from nodes.roles.sends import SchemeError

PROGRESS_CHECK_SLOTS = 512
_ANSWERS = SILENT, ACK, NACK
_ACKS = {pr: {sr: Acks(pr == ACK, sr == ACK) for sr in _ANSWERS} for pr in _ANSWERS}


class SecondaryBatch(BatchState):
    def __init__(
        self, setup: Setup, opening: Open, drive: Callable[[LaneFrame, Handover], Driver]
    ) -> None:
        """`drive` gives a frame its Driver: see `SecondaryTransmitter._drive`."""
        super().__init__(setup, opening)
        self._drive, self._has_room_for_vectors = drive, opening.combinations
        self._overheard = Overhearing(self.lanes, setup.np)
        self._drivers: dict[int, Driver] = {}
        self._slots: dict[int, Generator[Choice, Acks, None]] = {}  # each driver's
        self._taken_over = Lanes(self.lanes)

    def listen(self, reception: Reception) -> Answers:
        if reception.from_pr:
            self._overheard.answered(reception.from_pr, reception.from_other)
        self._overheard.sent(reception.primary)
        return super().listen(reception)

    def transmit(self, grant: Grant) -> Transmission | NeedsRoom:
        self._overheard.answered(grant.from_pr, grant.from_other)
        granted = Lanes.of(grant.granted, self.lanes)
        if handed_over := granted - self._taken_over:
            self._take_over(handed_over)
        sessions, primaries, secondaries = self._ask_schemes(granted, grant)
        session = bytes(sessions)
        primary, secondary = number_column(primaries), number_column(secondaries)

        vectors = self._vectors(primaries) if COMBINED in primaries else {}
        if vectors and not self._has_room_for_vectors:
            return self._ask_for_room()
        return Transmission(
            self.scheme,
            self.frame,
            grant.slot,
            session,
            primary,
            secondary,
            payloads=self.cache.encode(session, primary, secondary, vectors),
            vectors=pack_vectors(self.setup.np, vectors),
        )

    def deciding(self) -> tuple[object, int] | None:
        """For the watchdog: the frame and the slot that a scheme is deciding now, if any."""
        for lane, slots in list(self._slots.items()):
            if getgeneratorstate(slots) == GEN_RUNNING:
                frame = self._drivers[lane].frame
                return frame, frame.slot
        return None

    def clear(self, lane: int) -> None:
        super().clear(lane)
        self._overheard.clear(lane)
        self._taken_over -= Lanes.numbered([lane], self.lanes)

    def _take_over(self, handed_over: Lanes) -> None:
        """PT is done with these lanes. Start each one's scheme on what Session 1 has left."""
        self.cache.settle()
        self._overheard.settle()
        self._taken_over |= handed_over
        lanes = np.array(list(handed_over))
        slots, at_st = self._overheard.slots[lanes].tolist(), _bits(self.cache.primary.held[lanes])
        at_pr, at_sr = _bits(self._overheard.at_pr[lanes]), _bits(self._overheard.at_sr[lanes])
        for i, lane in enumerate(handed_over):
            handover = Handover(slots[i], at_st[i], at_pr[i], at_sr[i])
            self._drivers[lane] = driver = self._drive(self.frame_in(lane), handover)
            self._slots[lane] = driver.slots()
            next(self._slots[lane])

    def _ask_schemes(self, lanes: Lanes, grant: Grant) -> tuple[list[int], list[int], list[int]]:
        """Resume each lane's `Driver.slots` with its Acks, to get its session and two packets."""
        from_pr, from_sr = checked(grant.from_pr, self.lanes), checked(grant.from_other, self.lanes)
        if (from_pr + from_sr).translate(None, delete=bytes(_ANSWERS)):
            raise PeerError("an answer is neither Ack nor Nack")
        slots, session = self._slots, [UNUSED] * self.lanes
        primary, secondary = [NO_PACKET] * self.lanes, [NO_PACKET] * self.lanes
        try:
            for lane in lanes:
                acks = _ACKS[from_pr[lane]][from_sr[lane]]
                session[lane], primary[lane], secondary[lane] = slots[lane].send(acks)
            if grant.slot % PROGRESS_CHECK_SLOTS == 0:
                for lane in Lanes.of(bytes(session), self.lanes):
                    self._drivers[lane].check_progress()
        except SchemeError as error:
            frame = self.frame_in(lane)
            place = f"frame {frame.number}, slot {grant.slot - frame.start}"
            raise RunError(f"scheme {frame.scheme}, {place}: {error}") from None
        return session, primary, secondary

    def _vectors(self, primaries: list[int]) -> dict[int, bytes]:
        """Padded, since a live frame may have fewer packets than the batch has room for."""
        room_for = self.setup
        vectors = {}
        for lane in (lane for lane, primary in enumerate(primaries) if primary == COMBINED):
            vector, count = self._drivers[lane].vector, self.frame_in(lane).np
            primary, secondary = vector[:count], vector[count:]
            vectors[lane] = primary.ljust(room_for.np, b"\0") + secondary.ljust(room_for.ns, b"\0")
        return vectors

    def _ask_for_room(self) -> NeedsRoom:
        if not self.setup.extended:
            raise RunError(f"scheme {self.scheme} sends combinations, which need a newer channel")
        return NeedsRoom()


def _bits(flags: Array) -> list[int]:
    """Each row of [lane, packet] as the bits of `Packets`."""
    packed = np.packbits(flags, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") for row in split(packed.tobytes(), *packed.shape)]

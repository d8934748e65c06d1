"""ST: listen through Session 1, then let a scheme fill Sessions 2 and 3."""

from array import array
from collections.abc import Iterator
from itertools import compress
from types import GeneratorType
from typing import Any

import numpy as np

from nodes.basics.errors import RunError
from nodes.protocol.messages import (
    ACK,
    COMBINED,
    FLAG,
    FOREVER,
    NUMBER,
    ST,
    Answers,
    Array,
    Close,
    Grant,
    Hello,
    NeedsRoom,
    Open,
    Ready,
    Receipt,
    Reception,
    Setup,
    Transmission,
    built,
    mask,
)
from nodes.roles.driver import DONE, Driver, Steps
from nodes.roles.payloads import Source
from nodes.roles.role import BatchState, Role
from nodes.roles.sends import SchemeError
from nodes.schemes.catalogue import Catalogue

PROGRESS_CHECK_SLOTS = 512
OVERHEARD_SLOTS = 512  # of Session 1, noted before they are sorted by packet
_DECISION = np.dtype(f"V{len(DONE)}")
_COMBINED_BYTES = COMBINED.to_bytes(2, "little", signed=True)


class SecondaryBatch(BatchState):
    def __init__(self, setup: Setup, opening: Open, catalogue: Catalogue) -> None:
        super().__init__(setup, opening)
        self.deciding: list[bytes] | None = None  # a slot's decisions so far, for the watchdog
        self._catalogue, self._combinations = catalogue, opening.combinations
        self._drivers: dict[int, Driver] = {}
        self._steps: list[Steps | None] = [None] * self.lanes
        self._driven = 0  # the lanes that have a driver
        self._acked = np.zeros((2, self.lanes, setup.np), bool)  # by PR and SR, in Session 1
        self._overheard: list[tuple[bytes, bytes, bytes]] = []  # PT's packets, and those answers
        self._pt_sent = b""

    def listen(self, reception: Reception) -> Answers:
        if reception.from_pr:
            self._overhear(reception.from_pr, reception.from_other)
        answers = super().listen(reception)
        self._pt_sent = reception.primary
        return answers

    def transmit(self, grant: Grant) -> Transmission | NeedsRoom:
        if self._pt_sent:
            self._overhear(grant.from_pr, grant.from_other)
        granted = mask(grant.granted, self.lanes) & self.every_lane
        if new := granted & ~self._driven:
            self._take_over(self._lanes_in(new))
            self._driven |= new
        decided = self._decide(grant, granted)
        if granted != self.every_lane:
            every = np.frombuffer(bytearray(DONE * self.lanes), _DECISION)
            every[self._lanes_in(granted)] = np.frombuffer(decided, _DECISION)
            decided = every.tobytes()
        numbers = array("h", decided)
        session, primary, secondary = decided[::6], numbers[1::3].tobytes(), numbers[2::3].tobytes()
        combined, vectors = {}, b""
        if _COMBINED_BYTES in primary and (combined := self._vectors(primary)):
            if not self._combinations:
                return self._ask_for_room()
            vectors = self.setup.np.to_bytes(2, "little") + b"".join(combined.values())
        payloads = self.cache.encode(session, primary, secondary, combined)
        place = self.scheme, self.frame, grant.slot
        return built(Transmission, (*place, session, primary, secondary, payloads, vectors))

    def clear(self, lane: int) -> None:
        self._sort_overheard()
        super().clear(lane)
        self._acked[:, lane] = False
        self._driven &= ~(1 << 8 * (self.lanes - 1 - lane))

    def _overhear(self, from_pr: bytes, from_sr: bytes) -> None:
        if self._pt_sent:
            mask(from_pr + from_sr, 2 * self.lanes)
            self._overheard.append((self._pt_sent, from_pr, from_sr))
            self._pt_sent = b""
            if len(self._overheard) > OVERHEARD_SLOTS:
                self._sort_overheard()

    def _sort_overheard(self) -> None:
        if self._overheard:
            numbers, *answers = map(b"".join, zip(*self._overheard, strict=True))
            sent, self._overheard = np.frombuffer(numbers, NUMBER), []
            real = (sent >= 0) & (sent < self.setup.np)
            for acked, answer in zip(self._acked, answers, strict=True):
                entries = ((np.frombuffer(answer, FLAG) == ACK) & real).nonzero()[0]
                acked[entries % self.lanes, sent[entries]] = True

    def _take_over(self, lanes: Array) -> None:
        self._sort_overheard()
        self.cache.settle()
        known = map(_bits, (self.cache.primary.held[lanes], *self._acked[:, lanes]))
        for lane, st, pr, sr in zip(lanes.tolist(), *known, strict=True):
            scheme, number, primaries, secondaries = self.frame_in(lane)[:4]
            if self._catalogue.persistence(scheme) == FOREVER:
                pr = (1 << primaries) - 1  # or PT would not have handed over
            self._drivers[lane] = driver = Driver(number, primaries, secondaries, st, pr, sr)
            self._steps[lane] = steps = driver.steps(self._catalogue.get(scheme))
            next(steps)

    def _decide(self, grant: Grant, granted: int) -> bytes:
        count, ones = self.lanes, self.every_lane
        acks = mask(grant.from_pr, count) & ones | (mask(grant.from_other, count) & ones) << 1
        chosen = granted.to_bytes(count)
        steps: Any = compress(self._steps, chosen)
        decisions: list[bytes] = []
        self.deciding = decisions
        try:
            decisions.extend(map(GeneratorType.send, steps, compress(acks.to_bytes(count), chosen)))
            if grant.slot % PROGRESS_CHECK_SLOTS == 0:
                made, decisions = decisions, []
                for lane, choice in zip(compress(range(count), chosen), made, strict=True):
                    if choice[0]:
                        self._drivers[lane].check_progress()
                    decisions.append(choice)
        except SchemeError as error:
            frame = self.frame_in(int(self._lanes_in(granted)[len(decisions)]))
            place = f"frame {frame.number}, slot {grant.slot - frame.start}"
            raise RunError(f"scheme {frame.scheme}, {place}: {error}") from None
        finally:
            self.deciding = None
        return b"".join(decisions)

    def _lanes_in(self, lanes: int) -> Array:
        return np.frombuffer(lanes.to_bytes(self.lanes), FLAG).nonzero()[0]

    def _vectors(self, primary: bytes) -> dict[int, bytes]:
        """A live frame may have fewer packets than the batch has room for."""
        lanes = (np.frombuffer(primary, NUMBER) == COMBINED).nonzero()[0].tolist()
        sides = ((lane, *self._drivers[lane].vector) for lane in lanes)
        primaries, secondaries = self.setup.np, self.setup.ns
        return {
            lane: p.ljust(primaries, b"\0") + s.ljust(secondaries, b"\0") for lane, p, s in sides
        }

    def _ask_for_room(self) -> NeedsRoom:
        if not self.setup.extended:
            raise RunError(f"scheme {self.scheme} sends combinations, which need a newer channel")
        return NeedsRoom()


class SecondaryTransmitter(Role[SecondaryBatch]):
    name = ST

    def __init__(self, source: Source, catalogue: Catalogue) -> None:
        super().__init__()
        self._source = source
        self._catalogue = catalogue

    def hello(self) -> Hello:
        source, digests = self._source, self._catalogue.digests
        return Hello(ST, source.length, source.digest, digests, self.abilities)

    def prepare(self, setup: Setup) -> Ready:
        persistence = list(map(self._catalogue.persistence, setup.schemes))
        if any(persistence) and not setup.extended:
            name = next(compress(setup.schemes, persistence))
            raise RunError(f"scheme {name} has a rule for PT, which needs a newer channel")
        return Ready(persistence if any(persistence) else [])

    def open(self, setup: Setup, opening: Open) -> SecondaryBatch:
        batch = SecondaryBatch(setup, opening, self._catalogue)
        packets = self._source.packets(batch.frame, batch.lanes, setup.ns, setup.packet_size)
        batch.cache.secondary.fill(packets)
        return batch

    def close(self, batch: SecondaryBatch, close: Close) -> Receipt:
        return batch.vouch(batch.cache.secondary, close)

    def deciding(self) -> tuple[object, int] | None:
        """Identifies the choice that a scheme is making now, if any."""
        for batch in list(self._batches.values()):
            if (decisions := batch.deciding) is not None:
                return decisions, len(decisions)
        return None


def _bits(flags: Array) -> Iterator[int]:
    """Each row as an integer, a bit a flag."""
    packed = np.packbits(flags, axis=1, bitorder="little")
    data, size = packed.tobytes(), packed.shape[1]
    return (int.from_bytes(data[i * size : (i + 1) * size], "little") for i in range(len(flags)))

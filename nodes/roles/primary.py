"""PT: Session 1. Repeat each packet until PR or ST acknowledges it, then give the lane up.

A scheme's persistence makes PT go on for longer when only ST has the packet.
"""

import numpy as np

from nodes.basics.errors import PeerError
from nodes.protocol.messages import (
    FOREVER,
    NO_PACKET,
    NUMBER,
    PT,
    Array,
    Close,
    Grant,
    Hello,
    Open,
    Receipt,
    Setup,
    Transmission,
    built,
)
from nodes.roles.payloads import Source
from nodes.roles.role import BatchState, Role

_BELOW_TOP = 0x7FFF


class PrimaryBatch(BatchState):
    """The counters of all lanes are one integer, with 16 bits a lane, as on the wire."""

    def __init__(self, setup: Setup, opening: Open) -> None:
        super().__init__(setup, opening)
        self._ones = _widened(b"\1" * self.lanes)
        self._next = 0
        self._limit = (_BELOW_TOP + setup.np) * self._ones
        self._persistence = np.full(self.lanes, opening.persistence, np.int64)
        self._persists = bool(opening.persistence)
        self._since_st = np.zeros(self.lanes, np.int64)  # tries from ST's first Ack on
        self._none = np.full(self.lanes, NO_PACKET, NUMBER).tobytes()

    def start(self, lane: int, packets: int, persistence: int) -> None:
        others = ~(0xFFFF << 16 * lane)
        self._next &= others
        self._limit = self._limit & others | _BELOW_TOP + packets << 16 * lane
        self._persistence[lane], self._since_st[lane] = persistence, 0
        self._persists |= bool(persistence)

    def transmit(self, grant: Grant) -> Transmission:
        count, ones = self.lanes, self._ones
        if not len(grant.granted) == len(grant.from_pr) == len(grant.from_other) == count:
            raise PeerError(f"a grant does not fit {count} lanes")
        columns = _widened(grant.granted + grant.from_pr + grant.from_other)
        granted = columns & ones
        by_pr, by_st = columns >> 16 * count & granted, columns >> 32 * count & granted
        moving = by_pr | by_st
        if self._persists:
            moving = _widened(self._persist(*map(self._flags, (granted, by_pr, by_st))).tobytes())
        self._next += moving & self._left()
        sending = self._left() & granted
        session = sending.to_bytes(2 * count, "little")[::2]
        primary = (self._next | 0xFFFF * (ones ^ sending)).to_bytes(2 * count, "little")
        payloads = self.cache.encode(session, primary, self._none, {})
        place = self.scheme, self.frame, grant.slot
        return built(Transmission, (*place, session, primary, self._none, payloads, b""))

    def _left(self) -> int:
        """The lanes that have a packet yet to hand over: their top bit survives the subtraction."""
        return self._limit - self._next >> 15 & self._ones

    def _persist(self, granted: Array, by_pr: Array, by_st: Array) -> Array:
        """The lanes that move on to their next packet."""
        self._since_st += by_st | (granted & (self._since_st > 0))
        moving: Array = by_pr | (self._since_st > self._persistence) & (
            self._persistence != FOREVER
        )
        self._since_st[moving] = 0
        return moving

    def _flags(self, lanes: int) -> Array:
        return np.frombuffer(lanes.to_bytes(2 * self.lanes, "little"), bool)[::2]


def _widened(column: bytes) -> int:
    wide = bytearray(2 * len(column))
    wide[::2] = column
    return int.from_bytes(wide, "little")


class PrimaryTransmitter(Role[PrimaryBatch]):
    name = PT

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source

    def hello(self) -> Hello:
        return Hello(PT, self._source.length, self._source.digest, {}, self.abilities)

    def open(self, setup: Setup, opening: Open) -> PrimaryBatch:
        batch = PrimaryBatch(setup, opening)
        packets = self._source.packets(batch.frame, batch.lanes, setup.np, setup.packet_size)
        batch.cache.primary.fill(packets)
        return batch

    def close(self, batch: PrimaryBatch, close: Close) -> Receipt:
        return batch.vouch(batch.cache.primary, close)

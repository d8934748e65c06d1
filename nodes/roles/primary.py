"""PT: Session 1. Repeat each packet until PR or ST acknowledges it, then give the lane up.

A scheme's persistence makes PT go on for longer when only ST has the packet.
"""

import numpy as np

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
    mask,
)
from nodes.roles.payloads import Source
from nodes.roles.role import BatchState, Role


class PrimaryBatch(BatchState):
    def __init__(self, setup: Setup, opening: Open) -> None:
        super().__init__(setup, opening)
        self._next = np.zeros(self.lanes, NUMBER)
        self._count = np.full(self.lanes, setup.np, NUMBER)
        self._persistence = np.full(self.lanes, opening.persistence, np.int64)
        self._persists = bool(opening.persistence)
        self._since_st = np.zeros(self.lanes, np.int64)  # tries from ST's first Ack on
        self._none = np.full(self.lanes, NO_PACKET, NUMBER)

    def start(self, lane: int, packets: int, persistence: int) -> None:
        self._next[lane] = self._since_st[lane] = 0
        self._count[lane], self._persistence[lane] = packets, persistence
        self._persists |= bool(persistence)

    def transmit(self, grant: Grant) -> Transmission:
        count = self.lanes
        granted = mask(grant.granted, count) & self.every_lane
        by_pr, by_st = mask(grant.from_pr, count) & granted, mask(grant.from_other, count) & granted
        if self._persists:
            self._next += self._persist(*(self._flags(lanes) for lanes in (granted, by_pr, by_st)))
        elif by_pr or by_st:
            self._next += self._flags(by_pr | by_st)
        sending = (self._next < self._count) & self._flags(granted)
        primary = np.where(sending, self._next, self._none)
        columns = sending.tobytes(), primary.tobytes(), self._none.tobytes()
        payloads = self.cache.primaries(sending, primary)
        return Transmission(self.scheme, self.frame, grant.slot, *columns, payloads)

    def _persist(self, granted: Array, by_pr: Array, by_st: Array) -> Array:
        """The lanes that move on to their next packet."""
        self._since_st += by_st | (granted & (self._since_st > 0))
        moving: Array = by_pr | (self._since_st > self._persistence) & (
            self._persistence != FOREVER
        )
        self._since_st[moving] = 0
        return moving

    def _flags(self, lanes: int) -> Array:
        return np.frombuffer(lanes.to_bytes(self.lanes), bool)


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

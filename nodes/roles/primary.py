"""PT: Session 1. Repeat each packet until PR or ST acknowledges it, then give the lane up."""

import numpy as np

from nodes.protocol.messages import (
    ACK,
    FLAG,
    NO_PACKET,
    NUMBER,
    PT,
    Close,
    Grant,
    Hello,
    Open,
    Receipt,
    Setup,
    Transmission,
    column,
)
from nodes.roles.payloads import Source
from nodes.roles.role import BatchState, Role


class PrimaryBatch(BatchState):
    def __init__(self, setup: Setup, opening: Open) -> None:
        super().__init__(setup, opening)
        self._next = np.zeros(self.lanes, NUMBER)
        self._none = np.full(self.lanes, NO_PACKET, NUMBER)

    def transmit(self, grant: Grant) -> Transmission:
        granted = column(grant.granted, self.lanes) != 0
        by_pr = column(grant.from_pr, self.lanes) == ACK
        by_st = column(grant.from_other, self.lanes) == ACK
        self._next += granted & (by_pr | by_st)
        sending = granted & (self._next < self.setup.np)
        primary = np.where(sending, self._next, self._none)
        return self.send(grant.slot, sending.view(FLAG), primary, self._none)


class PrimaryTransmitter(Role[PrimaryBatch]):
    name = PT

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source

    def hello(self) -> Hello:
        return Hello(PT, self._source.length, self._source.digest, {})

    def open(self, setup: Setup, opening: Open) -> PrimaryBatch:
        batch = PrimaryBatch(setup, opening)
        packets = self._source.packets(batch.frame, batch.lanes, setup.np, setup.packet_size)
        batch.cache.primary.fill(packets)
        return batch

    def close(self, batch: PrimaryBatch, close: Close) -> Receipt:
        return batch.vouch(batch.cache.primary, close)

"""PT, in the paper's Session 1: repeat each packet until PR or ST has it.

With a scheme's persistence k, PT tries k more times for PR once ST has it. After its last packet
PT leaves the lane unused, and that hands the frame to ST.
"""

import math

import numpy as np

from nodes.protocol.columns import column
from nodes.protocol.messages import (
    ACK,
    FOREVER,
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
)
from nodes.roles.payloads import Source
from nodes.roles.role import BatchState, Role


class PrimaryBatch(BatchState):
    """Each counter is an array with an entry for each lane."""

    def __init__(self, setup: Setup, opening: Open) -> None:
        super().__init__(setup, opening)
        self._next = np.zeros(self.lanes, NUMBER)  # the packet that is being repeated
        self._count = np.full(self.lanes, setup.np, NUMBER)
        self._persistence = np.full(self.lanes, _as_number(opening.persistence))
        self._tries = np.zeros(self.lanes)  # at that packet, from the first that ST acknowledged
        self._none = np.full(self.lanes, NO_PACKET, NUMBER)

    def start(self, lane: int, packets: int, persistence: int) -> None:
        """Live, a lane's next frame."""
        self._next[lane] = self._tries[lane] = 0
        self._count[lane], self._persistence[lane] = packets, _as_number(persistence)

    def transmit(self, grant: Grant) -> Transmission:
        granted = column(grant.granted, self.lanes) == 1
        by_pr = granted & (column(grant.from_pr, self.lanes) == ACK)
        by_st = granted & (column(grant.from_other, self.lanes) == ACK)

        self._tries += by_st | (granted & (self._tries > 0))
        done = by_pr | (self._tries > self._persistence)
        self._tries[done] = 0
        self._next += done

        sending = granted & (self._next < self._count)
        primary = np.where(sending, self._next, self._none)
        lanes = np.flatnonzero(sending)
        return Transmission(
            self.scheme,
            self.frame,
            grant.slot,
            session=sending.tobytes(),  # True is Session 1, and False is UNUSED
            primary=primary.tobytes(),
            secondary=self._none.tobytes(),
            payloads=self.cache.xor(lanes, primary[lanes], self._none[lanes]).tobytes(),
        )


def _as_number(persistence: int) -> float:
    return math.inf if persistence == FOREVER else float(persistence)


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

"""PT, in the paper's Session 1: repeat each packet until PR or ST has it.

With a scheme's persistence k, PT tries k more times for PR once ST has it. After its last packet
PT leaves the lane unused, and that hands the frame to ST.
"""

import math

from nodes.protocol.columns import checked, number_column
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import (
    ACK,
    FOREVER,
    NO_PACKET,
    PT,
    UNUSED,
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


class Session1:
    """PT's progress through one frame."""

    __slots__ = ("_count", "_next", "_persistence", "_tries")

    def __init__(self, count: int, persistence: int) -> None:
        self._count = count
        self._persistence = math.inf if persistence == FOREVER else persistence
        self._next = 0  # the packet that is being repeated
        self._tries = 0  # at that packet, from the first that ST acknowledged

    def next_packet(self, by_pr: bool, by_st: bool) -> int:
        """From the Acks for the last slot, the packet to send now."""
        if by_st or self._tries:
            self._tries += 1
        if by_pr or self._tries > self._persistence:  # at the paper's 0, either Ack is enough
            self._next += 1
            self._tries = 0
        return self._next if self._next < self._count else NO_PACKET


class PrimaryBatch(BatchState):
    def __init__(self, setup: Setup, opening: Open) -> None:
        super().__init__(setup, opening)
        self._frames = [Session1(setup.np, opening.persistence) for _ in range(self.lanes)]
        self._no_secondary = number_column([NO_PACKET] * self.lanes)

    def start(self, lane: int, packets: int, persistence: int) -> None:
        """Live, a lane's next frame."""
        self._frames[lane] = Session1(packets, persistence)

    def transmit(self, grant: Grant) -> Transmission:
        from_pr, from_st = checked(grant.from_pr, self.lanes), checked(grant.from_other, self.lanes)
        sessions, packets = [UNUSED] * self.lanes, [NO_PACKET] * self.lanes
        for lane in Lanes.of(grant.granted, self.lanes):
            packet = self._frames[lane].next_packet(from_pr[lane] == ACK, from_st[lane] == ACK)
            if packet != NO_PACKET:
                sessions[lane], packets[lane] = 1, packet

        session, primary, secondary = bytes(sessions), number_column(packets), self._no_secondary
        payloads = self.cache.encode(session, primary, secondary, vectors={})
        return Transmission(
            self.scheme, self.frame, grant.slot, session, primary, secondary, payloads
        )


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

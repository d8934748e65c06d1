"""The paper's "ST learns from the Acks which packets each receiver has", for one receiver.

ST repeats the receiver's decoding, with no payloads, on the slots that it acknowledged.
"""

from functools import cached_property

import numpy as np

from nodes.protocol.columns import from_bits
from nodes.protocol.elimination import Decoder
from nodes.protocol.in_air import Sent
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import COMBINED, FLAG, NO_PACKET
from nodes.protocol.packets import BIT, PRIMARY, SECONDARY, all_below

_BIT = BIT | {NO_PACKET: 0}


class Lacking:
    """`bits[flow][lane]` is the `Packets` that the receiver lacks."""

    def __init__(self, lanes: int, counts: tuple[int, int]) -> None:
        self.bits = [0] * lanes, [0] * lanes
        self._lanes, self._counts = lanes, counts
        self._packets = [0] * lanes  # in each lane's frame
        self._in_decoder: set[int] = set()  # the lanes that have had a slot they could not undo

    @cached_property
    def _decoder(self) -> Decoder:
        return Decoder(self._lanes, sum(self._counts))

    def start(self, lane: int, np: int, ns: int, lacking: int) -> None:
        """After Session 1, it lacks these primary packets, and all the secondary ones."""
        self.bits[PRIMARY][lane], self.bits[SECONDARY][lane] = lacking, all_below(ns)
        self._packets[lane] = np + ns
        if lane in self._in_decoder:
            self._in_decoder.remove(lane)
            self._decoder.clear(lane)

    def unsolved(self, lane: int) -> int:
        """The independent combinations that it keeps, but that give no packet yet."""
        return int(self._decoder.unsolved[lane]) if lane in self._in_decoder else 0

    def rank(self, lane: int) -> int:
        """The independent packets and combinations that it holds."""
        lacked = sum(flow[lane].bit_count() for flow in self.bits)
        return self._packets[lane] - lacked + self.unsolved(lane)

    def hear(self, acked: Lanes, sent: Sent) -> None:
        """Take in the lanes of a slot that it acknowledged."""
        primaries, secondaries = self.bits
        primary, secondary, in_decoder = sent.primary, sent.secondary, self._in_decoder
        to_eliminate = []
        for lane in acked:
            if primary[lane] == COMBINED or lane in in_decoder:
                to_eliminate.append(lane)
                continue
            new_primary = primaries[lane] & _BIT[primary[lane]]
            new_secondary = secondaries[lane] & _BIT[secondary[lane]]
            if new_primary and new_secondary:  # an XOR can be undone only by who holds one of two
                to_eliminate.append(lane)
            elif new_primary:
                primaries[lane] -= new_primary
            elif new_secondary:
                secondaries[lane] -= new_secondary
        if to_eliminate:
            self._eliminate(to_eliminate, sent)

    def _eliminate(self, lanes: list[int], sent: Sent) -> None:
        self._in_decoder.update(lanes)
        lacks = [
            from_bits([flow[lane] for lane in lanes], count)
            for flow, count in zip(self.bits, self._counts, strict=True)
        ]
        chosen = np.array(lanes)
        unknown = sent.vectors()[chosen] * np.concatenate(lacks, axis=1)
        if not unknown.any():
            return
        solved = self._decoder.add(chosen, unknown, payloads=np.empty((len(lanes), 0), FLAG))
        primaries = self._counts[PRIMARY]
        for lane, packet in zip(solved.lane.tolist(), solved.packet.tolist(), strict=True):
            if packet < primaries:
                self.bits[PRIMARY][lane] -= BIT[packet]
            else:
                self.bits[SECONDARY][lane] -= BIT[packet - primaries]

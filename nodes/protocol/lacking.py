"""The paper's "ST learns from the Acks which packets each receiver has".

ST repeats each receiver's decoding, with no payloads, on the slots that it acknowledged.
"""

from functools import cached_property

import numpy as np

from nodes.protocol.columns import from_bits, rows
from nodes.protocol.elimination import Decoder
from nodes.protocol.in_air import Sent
from nodes.protocol.messages import ACK
from nodes.protocol.packets import BIT, PRIMARY, SECONDARY, all_below

_BIT = [*BIT.values(), 0]  # NO_PACKET, −1, is the last


class Lacking:
    """`bits[flow][place]` is the `Packets` that a receiver lacks in one lane.

    PR's place is the lane's number, and SR's places follow those of PR.
    """

    def __init__(self, lanes: int, counts: tuple[int, int]) -> None:
        self.bits = [0] * 2 * lanes, [0] * 2 * lanes
        self._lanes, self._counts = lanes, counts
        self._packets = [0] * lanes  # in each lane's frame
        self._in_decoder: set[int] = set()  # the places that have had a slot they could not undo

    @cached_property
    def _decoder(self) -> Decoder:
        return Decoder(2 * self._lanes, sum(self._counts))

    def places(self, lane: int) -> tuple[int, int]:
        return lane, self._lanes + lane

    def start(self, lane: int, np: int, ns: int, lacking: tuple[int, int]) -> None:
        """After Session 1, PR and SR lack these primary packets, and all the secondary ones."""
        self._packets[lane] = np + ns
        for place, primaries in zip(self.places(lane), lacking, strict=True):
            self.bits[PRIMARY][place], self.bits[SECONDARY][place] = primaries, all_below(ns)
            if place in self._in_decoder:
                self._in_decoder.remove(place)
                self._decoder.clear(place)

    def unsolved(self, place: int) -> int:
        """The independent combinations that it keeps, but that give no packet yet."""
        return int(self._decoder.unsolved[place]) if place in self._in_decoder else 0

    def rank(self, place: int) -> int:
        """The independent packets and combinations that it holds."""
        lacked = sum(flow[place].bit_count() for flow in self.bits)
        return self._packets[place % self._lanes] - lacked + self.unsolved(place)

    def hear(self, sent: Sent, from_pr: bytes, from_sr: bytes) -> None:
        """Take in a slot, in each lane in which a receiver acknowledged it."""
        (primaries, secondaries), in_decoder = self.bits, self._in_decoder
        primary, secondary, vectors = sent.primary, sent.secondary, sent.vectors
        to_eliminate = []
        for first_place, answers in (0, from_pr), (self._lanes, from_sr):
            for lane in sent.lanes:
                if answers[lane] != ACK:
                    continue
                place = first_place + lane
                if vectors[lane] or place in in_decoder:
                    to_eliminate.append(place)
                    continue
                new_primary = primaries[place] & _BIT[primary[lane]]
                new_secondary = secondaries[place] & _BIT[secondary[lane]]
                if new_primary and new_secondary:  # only who holds one of the two can undo an XOR
                    to_eliminate.append(place)
                elif new_primary:
                    primaries[place] -= new_primary
                elif new_secondary:
                    secondaries[place] -= new_secondary
        if to_eliminate:
            self._eliminate(to_eliminate, sent)

    def _eliminate(self, places: list[int], sent: Sent) -> None:
        """A vector numbers the primary packets first, and the secondary ones after them."""
        self._in_decoder.update(places)
        (primaries, secondaries), count = self.bits, self._counts[PRIMARY]
        bits = [primaries[place] | secondaries[place] << count for place in places]
        lacks = from_bits(bits, sum(self._counts))
        heard = b"".join([sent.vector(place % self._lanes, self._counts) for place in places])
        unknown = rows(heard, *lacks.shape) * lacks
        if solved := self._decoder.add(np.array(places), unknown, payloads=unknown[:, :0]):
            for place, packet in zip(solved.lane.tolist(), solved.packet.tolist(), strict=True):
                if packet < count:
                    primaries[place] -= BIT[packet]
                else:
                    secondaries[place] -= BIT[packet - count]

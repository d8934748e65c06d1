"""Beyond the paper: a codec's part in slots that carry a general combination, as rlnc's do.

From a lane's first combination on, all of its slots go through the decoder. A vector numbers the
primary packets first, and the secondary ones after them.
"""

from functools import cached_property

import numpy as np

from nodes.protocol.columns import as_vectors, numbers_in
from nodes.protocol.elimination import Decoder
from nodes.protocol.field import add_multiples
from nodes.protocol.heard import Heard, Stuck
from nodes.protocol.messages import COMBINED, FLAG, Array, Reception
from nodes.protocol.side import Side


class Combinations:
    def __init__(self, primary: Side, secondary: Side, stuck: Stuck) -> None:
        self._primary, self._secondary, self._stuck = primary, secondary, stuck
        self._counts = primary.count, secondary.count
        self._lanes, _, self._size = primary.data.shape
        self._is_ours = np.zeros(self._lanes, bool)
        self.has_begun = False  # in any lane

    @cached_property
    def _decoder(self) -> Decoder:
        return Decoder(self._lanes, sum(self._counts), self._size)

    def encode(self, lanes: Array, primary: Array, secondary: Array, packed: bytes) -> Array:
        """The payloads of these lanes, as [entry, byte]."""
        payloads = np.zeros((len(lanes), self._size), FLAG)
        self._add_packets(payloads, lanes, as_vectors(primary, secondary, packed, self._counts))
        return payloads

    def take(self, reception: Reception, heard: Heard) -> Heard:
        """Decode what was heard in one slot. Returns the entries of the lanes that are not ours."""
        joining = heard.lane[(heard.primary == COMBINED) & ~self._is_ours[heard.lane]]
        if len(joining):
            self._is_ours[joining] = self.has_begun = True
            for xors in self._stuck.take_from(joining):
                vectors = as_vectors(xors.primary, xors.secondary, b"", self._counts)
                self._eliminate(xors.lane, vectors, xors.payload, reception.slot)

        if not (is_ours := self._is_ours[heard.lane]).any():
            return heard
        primary, secondary = numbers_in(reception.primary), numbers_in(reception.secondary)
        if len(xors := (primary != COMBINED).nonzero()[0]):
            self._primary.check(primary[xors])
            self._secondary.check(secondary[xors])
        lanes = heard.lane[is_ours]
        vectors = as_vectors(primary, secondary, reception.vectors, self._counts)[lanes]
        self._eliminate(lanes, vectors, heard.payload[is_ours], reception.slot)
        return heard.where(~is_ours)

    def clear(self, lane: int) -> None:
        if self._is_ours[lane]:
            self._decoder.clear(lane)
            self._is_ours[lane] = False
            self.has_begun = bool(self._is_ours.any())

    def _eliminate(self, lanes: Array, vectors: Array, payloads: Array, slot: int) -> None:
        held = np.concatenate([self._primary.held[lanes], self._secondary.held[lanes]], axis=1)
        unknown = vectors * ~held
        (useful,) = unknown.any(axis=1).nonzero()
        if not len(useful):
            return
        lanes, payloads = lanes[useful], payloads[useful]
        self._add_packets(payloads, lanes, (vectors * held)[useful])  # they change sides
        solved = self._decoder.add(lanes, unknown[useful], payloads)
        if not len(solved.lane):
            return
        for side, first in (self._primary, 0), (self._secondary, self._primary.count):
            number = solved.packet - first
            (own,) = ((number >= 0) & (number < side.count)).nonzero()
            side.put(side.places(solved.lane[own], number[own]), solved.payload[own])
            side.solved_at[solved.lane[own], number[own]] = (slot + 1) % 2**32

    def _add_packets(self, payloads: Array, lanes: Array, vectors: Array) -> None:
        """Add Σ coefficient·packet to each payload."""
        by_side = vectors[:, : self._primary.count], vectors[:, self._primary.count :]
        for side, some in zip((self._primary, self._secondary), by_side, strict=True):
            entry, number = some.nonzero()
            packets = side.get(side.places(lanes[entry], number))
            add_multiples(payloads, entry, some[entry, number], packets)

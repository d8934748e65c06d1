"""Beyond the paper: a cache's part in slots that carry a general combination, as rlnc's do.

From a lane's first combination on, all of its slots go through a decoder of its own.
"""

import numpy as np

from nodes.protocol.columns import rows, unpack_vectors
from nodes.protocol.elimination import Decoder, vector_of
from nodes.protocol.field import add_multiples
from nodes.protocol.heard import Heard, Stuck
from nodes.protocol.messages import FLAG, Array, Reception
from nodes.protocol.side import Side


class Combinations:
    """A decoder numbers the primary packets first, and the secondary ones after them."""

    def __init__(self, primary: Side, secondary: Side, stuck: Stuck) -> None:
        self.decoders: dict[int, Decoder] = {}  # by lane
        self._primary, self._secondary, self._stuck = primary, secondary, stuck
        self._width = primary.count + secondary.count

    def encode(self, vectors: dict[int, bytes], size: int) -> Array:
        """The payload of each lane's combination, as [entry, byte]."""
        sums = [
            add_multiples(bytes(size), vector, self._decoder(lane).packets)
            for lane, vector in vectors.items()
        ]
        return rows(b"".join(sums), len(sums), size)

    def take(self, reception: Reception, heard: Heard) -> Heard:
        """Decode what was heard in one slot. Returns the entries of the lanes with no decoder."""
        vectors = unpack_vectors(reception.primary, reception.vectors, self._width)
        is_combination = np.isin(heard.lane, list(vectors))
        has_decoder = np.isin(heard.lane, list(self.decoders))
        xors = heard.where(has_decoder & ~is_combination)
        vectors.update(zip(xors.lane.tolist(), self._vectors_of(xors), strict=True))

        ours = heard.where(is_combination | has_decoder)
        for lane, payload in zip(ours.lane.tolist(), ours.payload, strict=True):
            decoder = self._decoder(lane)
            for number in decoder.add(vectors[lane], payload.tobytes()):
                self._keep(lane, number, decoder.packets[number], reception.slot)
        return heard.where(~is_combination & ~has_decoder)

    def _keep(self, lane: int, number: int, packet: bytes, slot: int) -> None:
        side = self._primary
        if number >= self._primary.count:
            side, number = self._secondary, number - self._primary.count
        side.data[lane, number] = np.frombuffer(packet, FLAG)
        side.held[lane, number] = True
        side.solved_at[lane, number] = (slot + 1) % 2**32

    def _decoder(self, lane: int) -> Decoder:
        """It starts from all that the lane has so far."""
        if lane not in self.decoders:
            held = self._primary.held_in(lane)
            for number, packet in self._secondary.held_in(lane).items():
                held[self._primary.count + number] = packet
            self.decoders[lane] = decoder = Decoder(self._width, held)
            if (stuck := self._stuck.take_from(lane)) is not None:
                for vector, payload in zip(self._vectors_of(stuck), stuck.payload, strict=True):
                    decoder.add(vector, payload.tobytes())
        return self.decoders[lane]

    def _vectors_of(self, xors: Heard) -> list[bytes]:
        self._primary.check(xors.primary)
        self._secondary.check(xors.secondary)
        pairs = zip(xors.primary.tolist(), xors.secondary.tolist(), strict=True)
        return [vector_of(p, s, self._primary.count, self._secondary.count) for p, s in pairs]

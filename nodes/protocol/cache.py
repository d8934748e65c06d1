"""A node's packets for one batch, and the coding itself.

In the paper ST sends primary ⊕ secondary, and a receiver that holds one of the two XORs it out
again to get the other. Listeners keep all that they overhear until the frame ends.
"""

import numpy as np

from nodes.protocol.columns import numbers_in, rows, unpack_vectors
from nodes.protocol.elimination import Decoder, vector_of
from nodes.protocol.field import add_multiples
from nodes.protocol.heard import Heard
from nodes.protocol.messages import COMBINED, FLAG, NO_PACKET, Array, Reception
from nodes.protocol.side import Side

BACKLOG_BYTES = 2**18
BACKLOG_SLOTS = 512


class Cache:
    """A call to numpy costs far more than a lane does. So receptions wait in a backlog, and many
    slots are decoded at once: call `settle` before reading `primary` or `secondary`.
    """

    def __init__(self, lanes: int, primaries: int, secondaries: int, size: int) -> None:
        self.primary, self.secondary = Side(lanes, primaries, size), Side(lanes, secondaries, size)
        self._lanes, self._size, self._width = lanes, size, primaries + secondaries
        self._backlog: list[Reception] = []
        self._backlog_bytes = 0
        self._stuck: Heard | None = None  # XORs of two packets that are both lacking
        self._decoders: dict[int, Decoder] = {}  # of the lanes that have met a combination

    def encode(
        self, session: bytes, primary: bytes, secondary: bytes, vectors: dict[int, bytes]
    ) -> bytes:
        """From a slot's columns, its payloads: primary ⊕ secondary in each lane that is in use."""
        self.settle()
        (lanes,) = np.frombuffer(session, FLAG).nonzero()
        p, s = numbers_in(primary)[lanes], numbers_in(secondary)[lanes]
        if vectors:  # their lanes' numbers are not packets, and their payloads are put in below
            is_combined = p == COMBINED
            p[is_combined] = s[is_combined] = NO_PACKET
        payloads = self.primary.get(self.primary.places(lanes, p))
        payloads ^= self.secondary.get(self.secondary.places(lanes, s))
        if vectors:
            payloads[is_combined] = self._combine(vectors)
        return payloads.tobytes()

    def take(self, reception: Reception) -> None:
        """Keep what was heard in a slot."""
        if not reception.payloads:
            return
        if reception.vectors or self._decoders:
            self._take_with_combinations(reception)
            return
        self._backlog.append(reception)
        self._backlog_bytes += len(reception.payloads)
        if self._backlog_bytes > BACKLOG_BYTES or len(self._backlog) > BACKLOG_SLOTS:
            self.settle()

    def settle(self) -> None:
        """Decode the backlog."""
        if self._backlog:
            backlog, self._backlog, self._backlog_bytes = self._backlog, [], 0
            self._decode(Heard.of(backlog, self._lanes, self._size))

    def clear(self, lane: int) -> None:
        """Forget a lane's frame, so that another can follow it."""
        self.settle()
        self.primary.held[lane] = self.secondary.held[lane] = False
        self._decoders.pop(lane, None)
        self._take_stuck(lane)

    def _decode(self, xors: Heard) -> None:
        """Undo all XORs that can be. A packet that one gives may undo another, so go round."""
        self.primary.check(xors.primary)
        self.secondary.check(xors.secondary)
        if self._stuck:
            xors, self._stuck = self._stuck.joined(xors), None
        while len(xors.lane):
            left = self._undo(xors)
            if len(left.lane) == len(xors.lane):
                self._stuck = left
                return
            xors = left

    def _undo(self, xors: Heard) -> Heard:
        """XOR out the packet that is held, to get the other. Returns those where neither is."""
        primary, secondary = self.primary, self.secondary
        p, s = primary.places(xors.lane, xors.primary), secondary.places(xors.lane, xors.secondary)
        has_primary, has_secondary = primary.has(p), secondary.has(s)

        gives = np.flatnonzero(has_secondary & ~has_primary)
        primary.put(p[gives], xors.payload.take(gives, axis=0) ^ secondary.get(s[gives]))

        gives = np.flatnonzero(has_primary & ~has_secondary)
        secondary.put(s[gives], xors.payload.take(gives, axis=0) ^ primary.get(p[gives]))

        return xors.where(~has_primary & ~has_secondary)

    # The rest is for schemes that send general combinations, such as rlnc.

    def _combine(self, vectors: dict[int, bytes]) -> Array:
        sums = [
            add_multiples(bytes(self._size), vector, self._decoder(lane).packets)
            for lane, vector in vectors.items()
        ]
        return rows(b"".join(sums), len(sums), self._size)

    def _take_with_combinations(self, reception: Reception) -> None:
        """From a lane's first combination on, all of its slots go through its decoder."""
        self.settle()
        heard = Heard.of([reception], self._lanes, self._size)
        vectors = unpack_vectors(reception.primary, reception.vectors, self._width)
        is_general = np.isin(heard.lane, [*vectors, *self._decoders])
        self._decode(heard.where(~is_general))

        general = heard.where(is_general)
        plain = general.where(general.primary != COMBINED)
        self.primary.check(plain.primary)
        self.secondary.check(plain.secondary)
        vectors.update(zip(plain.lane.tolist(), self._vectors_of(plain), strict=True))
        for lane, payload in zip(general.lane.tolist(), general.payload, strict=True):
            decoder = self._decoder(lane)
            for number in decoder.add(vectors[lane], payload.tobytes()):
                self._keep_solved(lane, number, decoder.packets[number], reception.slot)

    def _keep_solved(self, lane: int, number: int, packet: bytes, slot: int) -> None:
        side = self.primary
        if number >= self.primary.count:
            side, number = self.secondary, number - self.primary.count
        side.data[lane, number] = np.frombuffer(packet, FLAG)
        side.held[lane, number] = True
        side.solved_at[lane, number] = (slot + 1) % 2**32

    def _decoder(self, lane: int) -> Decoder:
        """It starts from all that the lane has so far."""
        if lane not in self._decoders:
            self.settle()
            after = self.primary.count
            held = self.primary.held_in(lane)
            held |= {after + n: packet for n, packet in self.secondary.held_in(lane).items()}
            self._decoders[lane] = decoder = Decoder(self._width, held)
            for vector, payload in self._take_stuck(lane):
                decoder.add(vector, payload)
        return self._decoders[lane]

    def _take_stuck(self, lane: int) -> list[tuple[bytes, bytes]]:
        """Remove a lane's stuck XORs. Returns the vector and the payload of each."""
        if not self._stuck:
            return []
        own = self._stuck.where(self._stuck.lane == lane)
        self._stuck = self._stuck.where(self._stuck.lane != lane)
        return list(zip(self._vectors_of(own), map(bytes, own.payload), strict=True))

    def _vectors_of(self, xors: Heard) -> list[bytes]:
        pairs = zip(xors.primary.tolist(), xors.secondary.tolist(), strict=True)
        return [vector_of(p, s, self.primary.count, self.secondary.count) for p, s in pairs]

"""ST's slots whose answers are still due. In the paper there are none when it chooses the next."""

from collections import deque

import numpy as np
from msgspec import Struct

from nodes.protocol.columns import as_bits, as_vectors, numbers_in
from nodes.protocol.messages import NO_PACKET, Transmission
from nodes.protocol.packets import PRIMARY, SECONDARY


class Sent(Struct):
    """What ST chose for some `lanes` in one slot. The other lists are by lane of the batch."""

    lanes: list[int]
    primary: list[int]
    secondary: list[int]
    vectors: list[bytes]  # empty unless it is a general combination

    def vector(self, lane: int, counts: tuple[int, int]) -> bytes:
        """A packet that is sent alone, or in an XOR, has the coefficient 1."""
        if self.vectors[lane]:
            return self.vectors[lane]
        vector = bytearray(sum(counts))
        for first, number in (0, self.primary[lane]), (counts[PRIMARY], self.secondary[lane]):
            if number != NO_PACKET:
                vector[first + number] = 1
        return bytes(vector)


class InAir:
    """`bits[flow][lane]` is the `Packets` that are part of such a slot."""

    def __init__(self, lanes: int, counts: tuple[int, int], delay: int) -> None:
        self.bits = [0] * lanes, [0] * lanes
        self._counts, self._delay = counts, delay
        self._sent: deque[tuple[int, Sent]] = deque()  # each with the slot that brings its answers
        # [lane, packet]: the same, for the latest slot that carried it.
        self._answered_in = np.zeros((lanes, sum(counts) if delay else 0), int)

    def add(self, now: int, sent: Sent, on_air: Transmission) -> None:
        answered_in = now + 1 + self._delay
        self._sent.append((answered_in, sent))
        if self._delay and on_air.payloads:
            numbers = numbers_in(on_air.primary), numbers_in(on_air.secondary)
            self._answered_in[as_vectors(*numbers, on_air.vectors, self._counts) != 0] = answered_in

    def answered(self, now: int) -> list[Sent]:
        """Take out what the answers that come now are for."""
        answered = []
        while self._sent and self._sent[0][0] == now:
            answered.append(self._sent.popleft()[1])
        if self._delay:
            is_due, primaries = self._answered_in > now, self._counts[PRIMARY]
            self.bits[PRIMARY][:] = as_bits(is_due[:, :primaries])
            self.bits[SECONDARY][:] = as_bits(is_due[:, primaries:])
        return answered

    def clear(self, lane: int) -> None:
        """Forget a lane's frame. The channel withholds the answers that were due for it."""
        self._answered_in[lane] = self.bits[PRIMARY][lane] = self.bits[SECONDARY][lane] = 0

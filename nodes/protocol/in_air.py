"""ST's slots whose answers are still due. In the paper there are none when it chooses the next."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from nodes.protocol.columns import as_bits, as_vectors
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import Array
from nodes.protocol.packets import PRIMARY, SECONDARY


@dataclass
class Sent:
    """One Transmission of ST's. The lists have an entry for each lane of the batch."""

    used: Lanes
    idle: Lanes
    primary: list[int]
    secondary: list[int]
    packed: bytes  # the field `vectors`
    counts: tuple[int, int]  # of each flow's packets

    def vectors(self) -> Array:
        """[lane, packet]: the coefficients."""
        numbers = np.array([self.primary, self.secondary])
        return as_vectors(numbers[0], numbers[1], self.packed, self.counts)


class InAir:
    """`bits[flow][lane]` is the `Packets` that are part of such a slot."""

    def __init__(self, lanes: int, counts: tuple[int, int], delay: int) -> None:
        self.bits = [0] * lanes, [0] * lanes
        self._counts, self._delay = counts, delay
        self._now = 0  # a count of slots
        self._sent: deque[tuple[int, Sent]] = deque()  # each with the slot of its answers
        # [lane, packet]: the slot in which the answers come for the last one that carried it
        self._answered_in = np.zeros((lanes, sum(counts) if delay else 0), int)

    def add(self, sent: Sent) -> None:
        answered_in = self._now + 1 + self._delay
        self._sent.append((answered_in, sent))
        if self._delay and sent.used:
            self._answered_in[sent.vectors() != 0] = answered_in

    def next_slot(self) -> list[Sent]:
        """Move on by a slot. Returns what the answers that come now are for."""
        self._now += 1
        answered = []
        while self._sent and self._sent[0][0] == self._now:
            answered.append(self._sent.popleft()[1])
        if self._delay:
            is_due, primaries = self._answered_in > self._now, self._counts[PRIMARY]
            self.bits[PRIMARY][:] = as_bits(is_due[:, :primaries])
            self.bits[SECONDARY][:] = as_bits(is_due[:, primaries:])
        return answered

    def clear(self, lane: int) -> None:
        """Forget a lane's frame, so that another can follow it."""
        self._answered_in[lane] = self.bits[PRIMARY][lane] = self.bits[SECONDARY][lane] = 0
        gone = Lanes.numbered([lane], len(self._answered_in))
        for _, sent in self._sent:
            sent.used, sent.idle = sent.used - gone, sent.idle - gone

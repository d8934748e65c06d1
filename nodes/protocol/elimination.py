"""Decoding beyond the paper's XOR of two: Gauss–Jordan elimination, one combination at a time.

A combination is an equation: Σ coefficient·packet = payload. Its coefficients are its `vector`.
A row is such an equation as bytes: the vector, and then the payload.
"""

from collections.abc import Mapping
from operator import mul

from nodes.protocol.field import INVERSE, add_multiples, scaled
from nodes.protocol.messages import NO_PACKET


def vector_of(primary: int, secondary: int, np: int, ns: int) -> bytes:
    """The coefficients of a packet, or of the XOR of two. The primary packets come first."""
    vector = bytearray(np + ns)
    if primary != NO_PACKET:
        vector[primary] = 1
    if secondary != NO_PACKET:
        vector[np + secondary] = 1
    return bytes(vector)


class Decoder:
    """What a receiver can tell of `width` packets. With no payloads, it tells only which."""

    def __init__(self, width: int, held: Mapping[int, bytes]) -> None:
        self.packets = [held.get(number, b"") for number in range(width)]
        self._width = width
        self._lacks = [number not in held for number in range(width)]
        # By their pivots: a row has the coefficient 1 at its own pivot, and 0 at all the others.
        self._rows: dict[int, bytes] = {}

    @property
    def unsolved(self) -> int:
        """The independent combinations that are kept, but give no packet yet."""
        return len(self._rows)

    def add(self, vector: bytes, payload: bytes = b"") -> list[int]:
        """Take in a combination. Returns the packets that can be decoded because of it."""
        row = self._without_held_packets(vector, payload)
        row = add_multiples(row, [(row[pivot], kept) for pivot, kept in self._rows.items()])
        pivot = len(row) - len(row.lstrip(b"\0"))  # the first coefficient that is not 0
        if pivot >= self._width:
            return []  # it says nothing new
        row = scaled(INVERSE[row[pivot]], row)
        for other, kept in self._rows.items():
            if kept[pivot]:
                self._rows[other] = add_multiples(kept, [(kept[pivot], row)])
        self._rows[pivot] = row
        return self._take_solved()

    def _without_held_packets(self, vector: bytes, payload: bytes) -> bytes:
        """The equation as a row, with the packets that are held moved to the payload's side."""
        if payload:
            payload = add_multiples(payload, zip(vector, self.packets, strict=True))
        return bytes(map(mul, vector, self._lacks)) + payload

    def _take_solved(self) -> list[int]:
        """A row whose only coefficient is its pivot has that packet for its payload."""
        width = self._width
        solved = [pivot for pivot, row in self._rows.items() if row.count(0, 0, width) == width - 1]
        for number in solved:
            self.packets[number] = self._rows.pop(number)[width:]
            self._lacks[number] = False
        return solved

"""Decoding beyond the paper's XOR of two: Gauss–Jordan elimination, one combination at a time.

A combination is an equation: Σ coefficient·packet = payload. Its coefficients are its `vector`.
A row is such an equation as bytes: the vector, and then the payload.
"""

from collections.abc import Mapping

from nodes.protocol.columns import split
from nodes.protocol.field import INVERSE, TIMES, add_multiples, masked, plus
from nodes.protocol.messages import NO_PACKET


def vector_of(primary: int, secondary: int, primaries: int, secondaries: int) -> bytes:
    """The coefficients of a packet, or of the XOR of two. The primary packets come first."""
    vector = bytearray(primaries + secondaries)
    if primary != NO_PACKET:
        vector[primary] = 1
    if secondary != NO_PACKET:
        vector[primaries + secondary] = 1
    return bytes(vector)


class Decoder:
    """What a receiver can tell of `width` packets. With no payloads, it tells only which."""

    def __init__(self, width: int, held: Mapping[int, bytes]) -> None:
        self.packets = [held.get(number, b"") for number in range(width)]
        self._width = width
        self._lacks = bytearray([0 if number in held else 0xFF for number in range(width)])
        # A row has the coefficient 1 at its own pivot, and 0 at the pivots of all the others.
        self._rows: list[bytes] = []
        self._pivots: list[int] = []

    @property
    def unsolved(self) -> int:
        """The independent combinations that are kept, but give no packet yet."""
        return len(self._rows)

    def add(self, vector: bytes, payload: bytes = b"") -> list[int]:
        """Take in a combination. Returns the packets that can be decoded because of it."""
        unknown = masked(vector, self._lacks)
        if unknown.count(0) == self._width:
            return []
        if payload:  # the packets that are held move to the payload's side
            payload = add_multiples(payload, vector, self.packets)
        row = add_multiples(unknown + payload, [unknown[at] for at in self._pivots], self._rows)
        pivot = len(row) - len(row.lstrip(b"\0"))  # the first coefficient that is not 0
        if pivot >= self._width:
            return []  # it says nothing new
        # Scaled, so that it has 1 at its pivot.
        self._keep(row.translate(TIMES[INVERSE[row[pivot]]]), pivot)
        return self._take_solved()

    def _keep(self, new: bytes, pivot: int) -> None:
        """Add to every other row the multiple of the new one that makes it 0 at this pivot."""
        multiples = b"".join([new.translate(TIMES[row[pivot]]) for row in self._rows])
        cleared = plus(b"".join(self._rows), multiples)
        self._rows = [*split(cleared, len(self._rows), len(new)), new]
        self._pivots.append(pivot)

    def _take_solved(self) -> list[int]:
        """A row whose only coefficient is its pivot has that packet for its payload."""
        width = self._width
        solved = [at for at, row in enumerate(self._rows) if row.count(0, 0, width) == width - 1]
        numbers = [self._pivots[at] for at in solved]
        for at in reversed(solved):
            number, row = self._pivots.pop(at), self._rows.pop(at)
            self.packets[number], self._lacks[number] = row[width:], 0
        return numbers

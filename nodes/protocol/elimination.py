"""Gauss–Jordan elimination over GF(2⁸), one combination at a time."""

from collections.abc import Mapping
from itertools import repeat

import numpy as np

from nodes.protocol.field import INVERSE, TIMES, combine


def vector_of(packets: int, width: int) -> bytes:
    """The coefficients of an XOR, from a bit a packet."""
    return f"{packets:0{width}b}"[::-1].encode().translate(bytes.maketrans(b"01", b"\0\1"))


class Decoder:
    """What a receiver can tell of `width` packets. With no payloads, it tells only which."""

    __slots__ = ("_pivots", "_rows", "_unknown", "_width", "packets")

    def __init__(self, width: int, held: Mapping[int, bytes]) -> None:
        self.packets = [held.get(number, b"") for number in range(width)]
        self._width = width
        self._unknown = int.from_bytes(bytes(0 if n in held else 0xFF for n in range(width)))
        # Coefficients, then payload. Each row has 1 at its pivot, where all others have 0.
        self._rows: list[bytes] = []
        self._pivots: list[int] = []

    @property
    def unsolved(self) -> int:
        """The independent combinations that are kept, but give no packet yet."""
        return len(self._rows)

    def add(self, vector: bytes, payload: bytes = b"") -> list[int]:
        """Take in a combination. Returns the packets that can be decoded because of it."""
        width, size = self._width, len(payload)
        coefficients = int.from_bytes(vector)
        if not (unknown := coefficients & self._unknown):
            return []
        row = unknown << 8 * size | int.from_bytes(payload)
        if size:
            row ^= combine((coefficients ^ unknown).to_bytes(width), self.packets)
        row ^= combine(bytes(map(vector.__getitem__, self._pivots)), self._rows)
        if not row >> 8 * size:
            return []
        new = row.to_bytes(width + size)
        pivot = len(new) - (row.bit_length() + 7) // 8
        new = new.translate(TIMES[INVERSE[new[pivot]]])
        if self._rows:
            matrix = b"".join(self._rows)
            multiples = map(new.translate, map(TIMES.__getitem__, matrix[pivot :: len(new)]))
            reduced = np.frombuffer(matrix, np.uint8) ^ np.frombuffer(b"".join(multiples), np.uint8)
            self._rows = reduced.view(f"V{len(new)}").tolist()
        self._rows.append(new)
        self._pivots.append(pivot)
        return self._take_solved()

    def _take_solved(self) -> list[int]:
        width, solved = self._width, []
        zeros = list(map(bytes.count, self._rows, repeat(0), repeat(0), repeat(width)))
        while width - 1 in zeros:
            del zeros[at := zeros.index(width - 1)]
            solved.append(number := self._pivots.pop(at))
            self.packets[number] = self._rows.pop(at)[width:]
            self._unknown ^= 0xFF << 8 * (width - 1 - number)
        return solved

"""The bytes fields of a slot's messages. Where the paper has a value, a batch has one a lane.

A column has an entry for each lane: a byte, or for packet numbers two. Read as it is, a column of
bytes is a sequence of small integers, such as ACK.
"""

import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from nodes.basics.errors import PeerError
from nodes.protocol.messages import COMBINED, FLAG, NUMBER, Array


def checked(column: bytes, lanes: int, entry_size: int = 1) -> bytes:
    if len(column) != lanes * entry_size:
        raise PeerError(f"{len(column)} bytes are not {lanes} entries of {entry_size}")
    return column


def number_column(numbers: list[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}h", *numbers)


def numbers_in(column: bytes) -> Array:
    return np.frombuffer(column, NUMBER)


def stacked(slots: Sequence[bytes], lanes: int, dtype: np.dtype[Any] = FLAG) -> Array:
    """One column of many slots, as [slot, lane]."""
    data = checked(b"".join(slots), len(slots) * lanes, dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(len(slots), lanes)


def split(payloads: bytes, count: int, size: int) -> tuple[bytes, ...]:
    """Payloads that stand end to end, one by one."""
    checked(payloads, count, size)
    return struct.unpack(f"{size}s" * count, payloads)


def rows(data: bytes, count: int, size: int) -> Array:
    """Payloads, or other records of one size, as [record, byte]."""
    return np.ndarray((count, size), FLAG, checked(data, count, size))


def flags(data: bytes, lanes: int, count: int) -> Array:
    """A bit a packet, each lane padded to whole bytes, as booleans of [lane, packet]."""
    padded = rows(data, lanes, math.ceil(count / 8))
    return np.unpackbits(padded, axis=1, count=count).astype(bool)


def pack_vectors(primaries: int, vectors: dict[int, bytes]) -> bytes:
    """The field `vectors`, from the coefficients of each COMBINED lane."""
    if not vectors:
        return b""
    return number_column([primaries]) + b"".join(vectors[lane] for lane in sorted(vectors))


def unpack_vectors(primary: bytes, packed: bytes, width: int) -> dict[int, bytes]:
    """The coefficients of each COMBINED lane: the primary packets', then the secondary ones'."""
    if not packed:
        return {}
    lanes = np.flatnonzero(numbers_in(primary) == COMBINED).tolist()
    return dict(zip(lanes, split(packed[NUMBER.itemsize :], len(lanes), width), strict=True))

"""A message's bytes as numpy arrays. The paper has one frame in the air; a batch has one a lane.

A column has an entry for each lane. A set of lanes is a column of booleans.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nodes.basics.errors import PeerError
from nodes.protocol.messages import COMBINED, FLAG, NUMBER, Array

Lanes: TypeAlias = NDArray[np.bool_]


def column(data: bytes, lanes: int, dtype: np.dtype[Any] = FLAG) -> Array:
    if len(data) != lanes * dtype.itemsize:
        raise PeerError(f"a column of {len(data)} bytes does not fit {lanes} lanes")
    return np.frombuffer(data, dtype)


def stacked(slots: list[bytes], lanes: int, dtype: np.dtype[Any] = FLAG) -> Array:
    """One column of many slots, as [slot, lane]."""
    return column(b"".join(slots), len(slots) * lanes, dtype).reshape(len(slots), lanes)


def rows(data: bytes, count: int, size: int) -> Array:
    """Payloads, or other records of one size, as [record, byte]."""
    if len(data) != count * size:
        raise PeerError(f"{len(data)} bytes are not {count} rows of {size}")
    return np.ndarray((count, size), FLAG, data)


def flags(data: bytes, lanes: int, count: int) -> Array:
    """A bit a packet, each lane padded to whole bytes, as booleans of [lane, packet]."""
    padded = rows(data, lanes, math.ceil(count / 8))
    return np.unpackbits(padded, axis=1, count=count).astype(bool)


def pack_vectors(primaries: int, vectors: dict[int, bytes]) -> bytes:
    """The field `vectors`, from the coefficients of each COMBINED lane."""
    if not vectors:
        return b""
    head = primaries.to_bytes(NUMBER.itemsize, "little")
    return head + b"".join(vectors[lane] for lane in sorted(vectors))


def unpack_vectors(primary: Array, packed: bytes, width: int) -> dict[int, bytes]:
    """The coefficients of each COMBINED lane: the primary packets', then the secondary ones'."""
    lanes = np.flatnonzero(primary == COMBINED).tolist()
    vectors = rows(packed[NUMBER.itemsize :], len(lanes), width)
    return dict(zip(lanes, map(bytes, vectors), strict=True))

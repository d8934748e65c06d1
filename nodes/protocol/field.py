"""Multiples and sums of whole packets, byte by byte, in GF(2⁸) with the polynomial 0x11D.

A sum is an XOR, which is all that the paper needs. Multiples are for general combinations.
"""

import math

import numpy as np

from nodes.protocol.columns import whole
from nodes.protocol.messages import Array

POLYNOMIAL = 0x11D
LONG_ROW = 600  # bytes, from which a call for each row pays


def _tables() -> tuple[Array, Array]:
    """x generates the field, so a·b = x^(log a + log b), and 1/a = x^(255 − log a)."""
    powers = [1]
    while len(powers) < 255:
        times_x = 2 * powers[-1]
        powers.append(times_x if times_x < 256 else times_x ^ POLYNOMIAL)
    power, log = np.array(powers * 2, np.uint8), np.argsort(powers)
    products = np.zeros((256, 256), np.uint8)  # zero has no logarithm, and its products stay 0
    products[1:, 1:] = power[np.add.outer(log, log)]
    return products, np.append(np.uint8(0), power[255 - log])


TIMES, INVERSE = _tables()  # TIMES[a, b] is a·b
_TABLES = [row.tobytes() for row in TIMES]  # for `bytes.translate`


def scaled(factors: Array, rows: Array) -> Array:
    """Each row times its factor: TIMES[factor, row], in the two ways that are quicker than that."""
    if rows.shape[1] < LONG_ROW:
        products: Array = TIMES.take((factors.astype(np.uint16) << 8)[:, None] | rows)
        return products
    each = map(bytes.translate, whole(rows).tolist(), map(_TABLES.__getitem__, factors.tolist()))
    return np.frombuffer(b"".join(each), np.uint8).reshape(rows.shape)


def nonzero(vectors: Array) -> tuple[Array, Array, Array]:
    """The entry, the place and the value of each coefficient that is not 0."""
    (at,) = (vectors != 0).ravel().nonzero()  # several times quicker than in two dimensions
    entries = at // (vectors.shape[1] or 1)
    return entries, at - entries * vectors.shape[1], vectors.take(at)


def add_multiples(sums: Array, entries: Array, factors: Array, rows: Array) -> None:
    """Add factor·row to sums[entry], for each of the rows. `entries` must be in rising order."""
    if len(entries):
        (targets,) = np.bincount(entries).nonzero()
        starts = entries.searchsorted(targets)
        # numpy adds a word as quickly as a byte.
        words = scaled(factors, rows).view(f"u{math.gcd(rows.shape[1], 8)}")
        sums[targets] ^= np.bitwise_xor.reduceat(words, starts).view(np.uint8)

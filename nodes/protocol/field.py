"""Multiples and sums of whole packets, byte by byte, in GF(2⁸) with the polynomial 0x11D.

A sum is an XOR, which is all that the paper needs. Multiples are for general combinations.
"""

import math

import numpy as np

from nodes.protocol.messages import Array

POLYNOMIAL = 0x11D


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


def scaled(factors: Array, rows: Array) -> Array:
    """Each row times its factor. It is TIMES[factor, row], which is slower with two indices."""
    products: Array = TIMES.take((factors.astype(np.uint16) << 8)[:, None] | rows)
    return products


def add_multiples(sums: Array, entries: Array, factors: Array, rows: Array) -> None:
    """Add factor·row to sums[entry], for each of the rows. `entries` must be in rising order."""
    if len(entries):
        starts = entries.searchsorted(targets := np.flatnonzero(np.bincount(entries)))
        # numpy adds a word as quickly as a byte.
        words = scaled(factors, rows).view(f"u{math.gcd(rows.shape[1], 8)}")
        sums[targets] ^= np.bitwise_xor.reduceat(words, starts).view(np.uint8)

"""Sums and multiples of whole packets, byte by byte, in GF(2⁸) with the polynomial 0x11D.

A sum is an XOR, which is all that the paper needs. Multiples are for general combinations.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import compress
from operator import xor

import numpy as np

POLYNOMIAL = 0x11D


def _tables() -> tuple[list[bytes], bytes]:
    """x generates the field, so a·b = x^(log a + log b), and 1/a = x^(255 − log a)."""
    powers = [1]
    while len(powers) < 255:
        times_x = 2 * powers[-1]
        powers.append(times_x if times_x < 256 else times_x ^ POLYNOMIAL)
    power, log = np.array(powers * 2, np.uint8), np.argsort(powers)
    products = np.zeros((256, 256), np.uint8)  # zero has no logarithm, and its products stay 0
    products[1:, 1:] = power[np.add.outer(log, log)]
    return [row.tobytes() for row in products], b"\0" + power[255 - log].tobytes()


TIMES, INVERSE = _tables()  # TIMES[a][b] is a·b, so packet.translate(TIMES[a]) is a·packet


def plus(one: bytes, other: bytes) -> bytes:
    return (np.frombuffer(one, np.uint8) ^ np.frombuffer(other, np.uint8)).tobytes()


# For one short packet, a call to numpy costs far more than the work. So the next two functions read
# a packet as one long integer, on which Python's own operators work bit by bit.


def masked(packet: bytes, mask: bytes | bytearray) -> bytes:
    """The packet, with 0 wherever the mask has 0 and not 0xFF."""
    return (int.from_bytes(packet) & int.from_bytes(mask)).to_bytes(len(packet))


def add_multiples(start: bytes, coefficients: Sequence[int], packets: Iterable[bytes]) -> bytes:
    """start + Σ coefficient·packet. An empty packet counts as zeros."""
    tables = [TIMES[coefficient] for coefficient in coefficients if coefficient]
    multiples = map(bytes.translate, compress(packets, coefficients), tables)
    total = reduce(xor, map(int.from_bytes, multiples), int.from_bytes(start))
    return total.to_bytes(len(start))

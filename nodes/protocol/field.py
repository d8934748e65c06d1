"""GF(2⁸) with the polynomial 0x11D, on whole packets. A sum is an XOR."""

from collections.abc import Iterable
from functools import reduce
from itertools import compress
from operator import xor

import numpy as np

POLYNOMIAL = 0x11D


def _tables() -> tuple[list[bytes], bytes]:
    """x generates the field, so a·b = x^(log a + log b)."""
    powers = [1]
    while len(powers) < 255:
        powers.append(powers[-1] << 1 ^ (POLYNOMIAL if powers[-1] & 0x80 else 0))
    power, log = np.array(powers * 2, np.uint8), np.argsort(powers)
    products = np.zeros((256, 256), np.uint8)
    products[1:, 1:] = power[log[:, None] + log]
    return [row.tobytes() for row in products], b"\0" + power[255 - log].tobytes()


TIMES, INVERSE = _tables()  # packet.translate(TIMES[c]) is c times the packet


def combine(coefficients: bytes, packets: Iterable[bytes]) -> int:
    """Σ coefficient·packet, as a big-endian integer."""
    tables = map(TIMES.__getitem__, coefficients.replace(b"\0", b""))
    terms = map(bytes.translate, compress(packets, coefficients), tables)
    return reduce(xor, map(int.from_bytes, terms), 0)

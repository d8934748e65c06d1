"""The generating function E[z^X] of the extra slots X = B − Np − Ns, for each scheme.

Packets are independent until the coded part of Session 3. Each either settles by itself or
becomes codable, and the coded part depends only on the two counts of codable packets.
"""

import math
from typing import NamedTuple

import numpy as np

from emulator.analysis.setting import Setting
from nodes.protocol.messages import Array

SCHEMES = ("arq", "snc", "anc", "onc")
NEGLIGIBLE = 1e-20


class Packet(NamedTuple):
    """A packet's generating function, split by how it ends. Its first slot is not counted."""

    settled: Array
    codable: Array
    alone: Array  # of delivering a codable packet uncoded


def generating_function(scheme: str, s: Setting, z: Array) -> Array:
    """Σ_ij C(Np,i) c_p^i s_p^(Np−i) · C(Ns,j) c_s^j s_s^(Ns−j) · M_ij, for |z| ≤ 1."""
    if scheme == "arq":
        uncoded: Array = np.exp(log_uncoded(scheme, s, z))
        return uncoded
    primary, secondary = _packets(scheme, s, z)
    left, right = _weights(primary, s.np), _weights(secondary, s.ns)
    # One XOR slot that anyone hears, after any number that no one does.
    heard = z * _repeat(s.p21 * s.p2, z)
    both, pr_only, sr_only = (1 - s.p21) * (1 - s.p2), (1 - s.p21) * s.p2, s.p21 * (1 - s.p2)
    if scheme == "snc":  # the pair stays together until the other receiver has it too
        pair = heard * (both + pr_only * secondary.alone + sr_only * primary.alone)
        return _sum_static(left, right, primary.alone, secondary.alone, pair)
    steps = heard * both, heard * pr_only, heard * sr_only
    return _sum_adaptive(left, right, primary.alone, secondary.alone, steps)


def log_uncoded(scheme: str, s: Setting, z: Array) -> Array:
    """The logarithm of the function if no packets shared a slot. Coding can only shorten this."""
    total: Array = 0 * z
    for count, packet in zip((s.np, s.ns), _packets(scheme, s, z), strict=True):
        total = total + count * _log(packet.settled + packet.codable * packet.alone)
    return total


def _packets(scheme: str, s: Setting, z: Array) -> tuple[Packet, Packet]:
    session_1 = _repeat(s.p1 * s.q, z)
    lacked = s.p1 * (1 - s.q) * session_1
    # SR has a chance to overhear in every attempt, not one for the packet.
    unheard = s.p1 * (1 - s.q) * s.p12 * _repeat(s.p1 * s.q * s.p12, z)

    primary = _settle(scheme, (1 - s.p1) * session_1, lacked - unheard, unheard, s.p21, s.p2, z)
    secondary = _settle(scheme, 1 - s.p2, s.p2 * (1 - s.p21), s.p2 * s.p21, s.p2, s.p21, z)
    return primary, secondary


def _settle(
    scheme: str,
    delivered: Array | float,
    codable: Array | float,
    unheard: Array | float,
    own: float,
    other: float,
    z: Array,
) -> Packet:
    """Add the slots of a packet that both receivers lack. `own` and `other` are ST's losses."""
    alone = (1 - own) * z * _repeat(own, z)
    if scheme != "onc":
        return Packet(delivered + unheard * alone, codable + 0 * z, alone)
    heard = unheard * z * _repeat(own * other, z)
    return Packet(delivered + heard * (1 - own), codable + heard * own * (1 - other), alone)


def _repeat(chance: float, z: Array) -> Array:
    """Σ (chance·z)^n. What repeats for ever never ends, and so adds nothing."""
    return 1 / (1 - chance * z) if chance < 1 else 0 * z


def _log(values: Array) -> Array:
    logs: Array = np.log(np.where(values == 0, 1e-300, values))
    return logs


def _weights(packet: Packet, count: int) -> Array:
    """[i, z]: the term in which i packets are codable, up to the last i that matters."""
    i = np.arange(count + 1)[:, None]
    factorials = np.array([math.lgamma(n + 1) for n in range(count + 1)])[:, None]
    ways = factorials[-1] - factorials - factorials[::-1]
    logs = ways + i * _log(packet.codable) + (count - i) * _log(packet.settled)
    matters = (logs.real > logs.real.max(axis=0) + math.log(NEGLIGIBLE)).any(axis=1)
    weights: Array = np.exp(logs[: matters.nonzero()[0][-1] + 1])
    return weights


def _sum_static(left: Array, right: Array, to_pr: Array, to_sr: Array, pair: Array) -> Array:
    """Σ left[i]·right[j]·pair^k·to_pr^(i−k)·to_sr^(j−k) with k = min(i, j), by Horner's rule."""
    total = more_left = more_right = nothing = 0 * pair
    for k in reversed(range(max(len(left), len(right)))):
        at_left, at_right = (side[k] if k < len(side) else nothing for side in (left, right))
        total = total * pair + at_left * (at_right + more_right) + more_left * at_right
        more_left, more_right = (more_left + at_left) * to_pr, (more_right + at_right) * to_sr
    return total


def _sum_adaptive(
    left: Array, right: Array, to_pr: Array, to_sr: Array, steps: tuple[Array, Array, Array]
) -> Array:
    """Σ left[i]·right[j]·M_ij, with M built one diagonal i + j at a time.

    M_ij = both·M_(i−1,j−1) + pr_only·M_(i−1,j) + sr_only·M_(i,j−1),
    M_i0 = to_pr^i and M_0j = to_sr^j.
    """
    both, pr_only, sr_only = steps
    most_i, most_j = len(left) - 1, len(right) - 1
    older, last, now = (np.zeros_like(left) for _ in range(3))  # each indexed by i
    last[0] = 1
    total: Array = left[0] * right[0]
    for diagonal in range(1, most_i + most_j + 1):
        low, high = max(0, diagonal - most_j), min(diagonal, most_i)
        a, b = max(low, 1), min(high, diagonal - 1) + 1
        now[a:b] = both * older[a - 1 : b - 1] + pr_only * last[a - 1 : b - 1] + sr_only * last[a:b]
        if low == 0:
            now[0] = last[0] * to_sr
        if high == diagonal:
            now[high] = last[high - 1] * to_pr
        partners = right[diagonal - high : diagonal - low + 1][::-1]
        total = total + (left[low : high + 1] * partners * now[low : high + 1]).sum(axis=0)
        older, last, now = last, now, older
    return total

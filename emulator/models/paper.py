"""The paper's formulas for E[B] of an adaptive frame, as printed."""

import numpy as np

from emulator.models.independent_links import Setting, tries
from nodes.protocol.messages import Array

SCHEMES = ("arq", "snc", "anc")


def mean(scheme: str, s: Setting) -> float:
    return {"arq": arq_mean, "snc": snc_mean, "anc": anc_mean}[scheme](s)


def arq_mean(s: Setting) -> float:
    """Np/(1−p1·q) + Np·p1(1−q)/((1−p1·q)(1−p21)) + Ns/(1−p2)."""
    return tries(s.np, s.p1 * s.q) + tries(s.np * s.relayed, s.p21) + tries(s.ns, s.p2)


def snc_mean(s: Setting) -> float:
    """ARQ's mean − E[k_min]/(1−p2·p21): the expansion of E[B3] in "Throughput Improvement".

    k_min = min(i, j) of the codable counts, so E[k_min] = Σ_k P(i ≥ k)·P(j ≥ k).
    """
    i, j = _codable(s)
    shared = min(len(i), len(j))
    at_least = [counts[::-1].cumsum()[::-1][1:shared] for counts in (i, j)]
    return arq_mean(s) - tries(float(at_least[0] @ at_least[1]), s.p2 * s.p21)


def anc_mean(s: Setting) -> float:
    """E[B1] + Ns + E[max(X1, X2)] + the packets that both lack, with X1, X2 negative binomial.

    As max = X1 + X2 − min, this is ARQ's mean − Σ_t P(X1 > t)·P(X2 > t).
    """
    i, j = _codable(s)
    saved, first = 0.0, 0
    while True:
        slots = np.arange(first, first + 256)
        both_busy = _still_busy(i, s.p21, slots) * _still_busy(j, s.p2, slots)
        saved, first = saved + float(both_busy.sum()), first + len(slots)
        if both_busy[-1] < 1e-14:
            return arq_mean(s) - saved


def _codable(s: Setting) -> tuple[Array, Array]:
    """The binomial counts of codable packets. The paper gives SR one chance at each packet."""
    return _binomial(s.np, s.relayed * (1 - s.p12)), _binomial(s.ns, s.p2 * (1 - s.p21))


def _binomial(count: int, chance: float) -> Array:
    from scipy import special  # slow to import, and a run needs none of this

    pmf: Array = np.diff(special.bdtr(np.arange(count + 1), count, min(chance, 1)), prepend=0)
    return pmf[: pmf.nonzero()[0][-1] + 1]


def _still_busy(counts: Array, loss: float, slots: Array) -> Array:
    """P(X > t): fewer than k of t slots got through, averaged over the count k."""
    from scipy import special

    k = (counts[1:] > 1e-18).nonzero()[0] + 1
    chances: Array = counts[k] @ special.bdtr(np.minimum(k[:, None] - 1, slots), slots, 1 - loss)
    return chances

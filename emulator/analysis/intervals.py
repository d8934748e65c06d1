"""95% confidence intervals. scipy.special gives the quantiles; it loads far faster than stats."""

import math

from scipy import special

from nodes.protocol.messages import Array

TAIL = 0.025


def mean_interval(values: Array) -> list[float] | None:
    """Student's t interval."""
    if len(values) < 2:
        return None
    error = float(values.std(ddof=1)) / math.sqrt(len(values))
    half = float(special.stdtrit(len(values) - 1, 1 - TAIL)) * error
    return [float(values.mean()) - half, float(values.mean()) + half]


def share_interval(hits: int, total: int) -> list[float]:
    """The Clopper–Pearson interval, which holds for rare events too."""
    low = float(special.betaincinv(hits, total - hits + 1, TAIL)) if hits else 0.0
    high = float(special.betaincinv(hits + 1, total - hits, 1 - TAIL)) if hits < total else 1.0
    return [low, high]

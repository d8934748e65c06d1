"""95% confidence intervals.

scipy.special gives the quantiles. It takes longer to load than a short run takes to measure, so it
is imported only where one is needed.
"""

import math

from nodes.protocol.messages import Array

TAIL = 0.025


def mean_interval(values: Array) -> list[float] | None:
    """Student's t interval."""
    if len(values) < 2:
        return None
    return _student(float(values.mean()), float(values.std(ddof=1)), len(values))


def ratio_estimate(products: Array) -> tuple[float | None, list[float] | None]:
    """Σ top / Σ bottom and its interval by the delta method, from `results.delays.products`.

    Frames are the independent units: the packets of one frame are not.
    """
    (count, bottom, top), (_, bottoms, mixed), (_, _, tops) = products.tolist()
    if count < 2:
        return top / bottom if count else None, None
    residuals = (tops * bottom**2 - 2 * mixed * top * bottom + bottoms * top**2) / bottom**2
    std = math.sqrt(residuals / (count - 1)) * count / bottom
    return top / bottom, _student(top / bottom, std, count)


def _student(mean: float, std: float, count: int) -> list[float]:
    from scipy import special

    half = float(special.stdtrit(count - 1, 1 - TAIL)) * (std / math.sqrt(count))
    return [mean - half, mean + half]


def share_interval(hits: int, total: int) -> list[float]:
    """The Clopper–Pearson interval, which holds for rare events too."""
    if not total:
        return [0.0, 1.0]
    if hits in (0, total):
        edge = math.log(TAIL) / total
        return [math.exp(edge), 1.0] if hits else [0.0, -math.expm1(edge)]
    from scipy import special

    low = float(special.betaincinv(hits, total - hits + 1, TAIL))
    return [low, float(special.betaincinv(hits + 1, total - hits, 1 - TAIL))]

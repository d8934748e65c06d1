"""95% confidence intervals.

scipy.special gives the quantiles. It takes longer to load than a short run takes to measure, so it
is imported only where one is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from emulator.results.findings import Interval
from nodes.protocol.messages import Array

TAIL = 0.025
BATCHES = 10  # of consecutive frames, where one frame's luck lasts into the next


class Estimate(NamedTuple):
    """A measured ratio, and what it takes to tell whether its interval can be trusted."""

    value: float | None = None
    interval: Interval | None = None
    frames: int = 0  # that have a part in it
    std: float = 0.0  # of one frame's part
    skew: float = 0.0
    widening: float = 1.0  # of the interval, for frames that are not independent


def estimate(tops: Array, bottoms: Array | None = None, back_to_back: bool = False) -> Estimate:
    """Σ tops / Σ bottoms, which have an entry for each frame. With no bottoms, the mean.

    The interval is Student's, by the delta method. Frames that were played back to back are not
    independent, so it is then that of their batch means, if that is wider.
    """
    if bottoms is None:
        bottoms = np.broadcast_to(1, len(tops))
    elif not bottoms.all():
        tops, bottoms = tops[bottoms > 0], bottoms[bottoms > 0]
    frames, top, bottom = len(tops), tops.sum().item(), bottoms.sum().item()
    if frames < 2:
        return Estimate(top / bottom if frames else None, frames=frames)
    # What each frame adds to the ratio's error. Frames that are all alike give exactly 0.
    errors = tops * float(bottom)
    errors -= bottoms * float(top)  # in place, as a run may have 100 million frames
    errors /= float(bottom) ** 2
    half = independent = _half_width(errors)
    if back_to_back and frames > BATCHES:
        batches = np.array([batch.sum() for batch in np.array_split(errors, BATCHES)])
        half = max(half, _half_width(batches))
    value, spread = top / bottom, float(errors.std())
    found = Estimate(value, [value - half, value + half], frames, frames * spread)
    if not spread:
        return found
    skew = float((errors * errors) @ errors) / frames / spread**3
    return found._replace(skew=skew, widening=half / independent)


def _half_width(errors: Array) -> float:
    from scipy import special

    quantile = float(special.stdtrit(len(errors) - 1, 1 - TAIL))
    return quantile * float(errors.std(ddof=1)) * math.sqrt(len(errors))


def mean_interval(values: Array) -> Interval | None:
    """For independent frames."""
    return estimate(values).interval


def share_interval(hits: float, total: float) -> Interval:
    """The Clopper–Pearson interval, which holds for rare events too."""
    if not total:
        return [0.0, 1.0]
    if hits in (0, total):
        edge = math.log(TAIL) / total
        return [math.exp(edge), 1.0] if hits else [0.0, -math.expm1(edge)]
    from scipy import special

    low = float(special.betaincinv(hits, total - hits + 1, TAIL))
    return [low, float(special.betaincinv(hits + 1, total - hits, 1 - TAIL))]


def outage_interval(outages: Array, sizes: Array, back_to_back: bool) -> Interval:
    """Frames played back to back count as the fewer independent ones that would tell as much.

    A few outages do not show how they cluster, so the frames' sizes are asked too.
    """
    widening = 1.0
    if back_to_back:
        widening = max(estimate(some, back_to_back=True).widening for some in (outages, sizes))
    return share_interval(int(outages.sum()) / widening**2, len(outages) / widening**2)

"""Do the measured frame sizes fit the exact distribution?"""

import numpy as np

from emulator.models.exact.inversion import Pmf
from nodes.protocol.messages import Array

AGREES, DISAGREES, TOO_FEW, NO_MODEL = "agrees", "disagrees", "too few frames", "no model"
FALSE_ALARMS = 0.001  # for a whole run or sweep, shared equally among its tests
LEAST_EXPECTED = 20  # frames in a bin, for χ² to hold this far out in its tail
MOST_BINS = 32
IMPOSSIBLE = 1e-9


def p_value(frames: Array, fitting: Pmf, outage: float, cap: int | None) -> float | None:
    """Goodness of fit, with outages as a last cell. None if there are too few frames to tell."""
    chances = np.append(fitting.p, outage)
    is_outage = (frames["outage"] == 1) | (frames["b"] > (np.inf if cap is None else cap))
    offsets = frames["b"][~is_outage] - fitting.start
    if ((offsets < 0) | (offsets >= len(fitting.p))).any():
        return 0.0
    seen = np.append(np.bincount(offsets, minlength=len(fitting.p)), is_outage.sum())

    # Bins would hide one wild frame, so the two most extreme are judged by themselves.
    lowest, highest = seen.nonzero()[0][[0, -1]] if len(frames) else (len(seen) - 1, 0)
    extreme = len(frames) * float(min(chances[: lowest + 1].sum(), chances[highest:].sum()))
    if len(frames) and extreme < IMPOSSIBLE:
        return extreme
    if len(frames) and chances.max() > 1 - 1e-12:
        return 1.0  # the model allows one outcome, and every frame had it
    if len(frames) < 2 * LEAST_EXPECTED:
        return None
    return _binned_test(seen, chances / chances.sum())


def _binned_test(seen: Array, chances: Array) -> float:
    from scipy import stats  # takes a second, which a run too short to judge is spared

    total = int(seen.sum())
    starts = _bin_starts(chances, max(LEAST_EXPECTED / total, 1 / MOST_BINS))
    if len(starts) > 2:
        observed, expected = np.add.reduceat(seen, starts), total * np.add.reduceat(chances, starts)
        return float(stats.power_divergence(observed, expected, lambda_="cressie-read").pvalue)
    # With nearly all in one cell, split where the halves are most even and test exactly.
    split = 1 + np.abs(chances.cumsum()[:-1] - 0.5).argmin()
    return float(stats.binomtest(int(seen[split:].sum()), total, chances[split:].sum()).pvalue)


def _bin_starts(chances: Array, least: float) -> list[int]:
    """Neighbouring cells, merged until each bin has at least this chance."""
    cumulative = chances.cumsum()
    starts, used = [0], 0.0
    while True:
        end = int(np.searchsorted(cumulative, used + least))
        if end >= len(chances) or 1 - cumulative[end] < least:
            return starts
        starts.append(end + 1)
        used = cumulative[end]


def verdict(p: float | None, tests: int) -> str:
    if p is None:
        return TOO_FEW
    return DISAGREES if p < FALSE_ALARMS / tests else AGREES

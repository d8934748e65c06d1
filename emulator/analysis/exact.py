"""The exact distribution of B: its generating function, inverted with an FFT."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emulator.analysis.generating import generating_function, log_uncoded
from emulator.analysis.setting import Setting, frame_metrics
from nodes.basics import limits
from nodes.protocol.messages import Array

LOG_IGNORED = -37  # e^-37 is below the rounding of a double
NOISE = 1e-15
RARE = 1e-4  # below this, rounding noise would blur the shape of the frames within a cap


class Pmf(NamedTuple):
    """P(B = start + k) = p[k]. Whatever the sum lacks of 1 lies beyond the end."""

    start: int
    p: Array

    @property
    def sizes(self) -> Array:
        return self.start + np.arange(len(self.p))


@lru_cache(maxsize=64)
def distribution(scheme: str, setting: Setting) -> Pmf | None:
    """P(B = b) without a cap, or None if frames can outlast any limit."""
    if not setting.can_end:
        return None
    s = _without_idle_links(setting)
    reach = _reach(scheme, s)
    if reach > 2 * limits.FRAME_SLOTS:
        return None
    p = _invert(scheme, s, radius=1, size=2 * (reach // 2 + 1))
    kept = (p > NOISE).nonzero()[0]
    p = p[kept[0] : kept[-1] + 1].clip(min=0)
    return Pmf(s.np + s.ns + int(kept[0]), p / p.sum())


@lru_cache(maxsize=64)
def within(scheme: str, setting: Setting, cap: int | None) -> Pmf:
    """P(B = b) for b up to the cap, accurate even if frames almost never fit."""
    if whole := distribution(scheme, setting):
        part = Pmf(whole.start, whole.p if cap is None else whole.p[whole.sizes <= cap])
        if part.p.sum() > RARE:
            return part
    assert cap is not None, "a scenario with no cap is refused unless its frames end"
    least = setting.np + setting.ns
    return Pmf(least, _left_tail(scheme, _without_idle_links(setting), cap - least))


def outage(scheme: str, setting: Setting, cap: int | None) -> float:
    """P(B > cap), summed over the tail so that a tiny outage keeps its digits."""
    if cap is None:
        return 0.0
    if whole := distribution(scheme, setting):
        return 1.0 if cap < whole.start else min(1.0, float(whole.p[whole.sizes > cap].sum()))
    return max(0.0, 1 - float(within(scheme, setting, cap).p.sum()))


def metrics(scheme: str, setting: Setting, cap: int | None) -> dict[str, float | None]:
    """The mean and σ of the frames within the cap, the outage, and the throughputs."""
    fitting, mean, std = within(scheme, setting, cap), None, None
    if fitting.p.any():
        mean = float(np.average(fitting.sizes, weights=fitting.p))
        std = math.sqrt(np.average((fitting.sizes - mean) ** 2, weights=fitting.p))
    return frame_metrics(setting, mean, std, outage(scheme, setting, cap))


def _without_idle_links(s: Setting) -> Setting:
    """A link that nothing depends on may be dead. Setting it to 0 removes its pole."""
    s = s._replace(p1=s.p1 if s.np else 0, p2=s.p2 if s.ns else 0)
    return s._replace(p21=s.p21 if s.relayed else 0)


def _reach(scheme: str, s: Setting) -> int:
    """Chernoff's bound: P(X ≥ x) ≤ E[r^X] / r^x for every r from 1 up to the first pole."""
    slowest = max(s.p1 * s.q, s.p2, s.p21, 1e-3)
    logs = -math.log(slowest) * np.geomspace(1e-4, 0.98, 100)
    return int(((log_uncoded(scheme, s, np.exp(logs)) - LOG_IGNORED) / logs).min()) + 2


def _left_tail(scheme: str, s: Setting, extra: int) -> Array:
    """P(X = 0 … extra), or nothing if that is too small for a double.

    On a smaller circle short frames outweigh the rest. The saddle point centres it on the cap.
    """
    if extra < 0:
        return np.empty(0)
    logs = -np.geomspace(0.01 / (extra + 1), 30, 128)
    values = generating_function(scheme, s, np.exp(logs))
    usable = np.count_nonzero(values > 1e-260)
    best = (np.log(values[:usable]) - extra * logs[:usable]).argmin() if usable else -1
    if best == usable - 1 and usable < len(logs):
        return np.empty(0)
    size = 8 * (extra + 1)
    log_radius = logs[best] + LOG_IGNORED / size
    tilted = _invert(scheme, s, math.exp(log_radius), size)[: extra + 1]
    tilted[tilted < NOISE * values[best]] = 0
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(np.log(tilted) - np.arange(extra + 1) * log_radius))


def _invert(scheme: str, s: Setting, radius: float, size: int) -> Array:
    """P(X = x)·radius^x. The spectrum of a long frame dies out fast; the rest stays zero."""
    spectrum = np.zeros(size // 2 + 1, complex)
    done, step = 0, 32
    while done < len(spectrum):
        turns = np.arange(done, min(done + step, len(spectrum))) / size
        values = generating_function(scheme, s, radius * np.exp(-2j * np.pi * turns))
        spectrum[done : done + step] = values
        if np.abs(values[-8:]).max() <= NOISE * abs(spectrum[0]):
            break
        done += step
        step = max(32, min(done // 2, 200_000 // (1 + s.np + s.ns)))
    return np.fft.irfft(spectrum, size)

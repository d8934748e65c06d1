"""Warnings for a run whose intervals would cover the truth less often than 95% of the time.

Student's interval needs many independent frames, each with a small part in the spread. A run may
have missed a rare burst altogether, so the links are asked as well as the frames.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from emulator.analysis.estimates import Estimates
from emulator.analysis.intervals import BATCHES
from emulator.models import waits
from emulator.models.independent_links import Setting
from emulator.scenario.links import ALL_LINKS, Link, Trace
from emulator.scenario.scenario import Scenario, links, traces
from nodes.protocol.messages import Array

TOO_NARROW = "The 95% intervals may be too narrow"
# With n frames of skew g, Student's interval covers about 0.95 − 0.23·g²/n of the time. A skew
# that was measured is noisy, so it gets more leeway than one that follows from a link.
FRAMES_FOR_LINK_SKEW, FRAMES_FOR_MEASURED_SKEW = 15, 10
FEW_FRAMES = 30
MOST_STARTS = 200_000  # in a trace, for its skew
BY_CHANCE = 0.001  # that a trace with no memory seems to have some


def caveats(scenario: Scenario, schemes: Collection[Estimates]) -> list[str]:
    measured = [scheme for scheme in schemes if scheme.frames > 1]
    from_links = [*_slow_traces(scenario, measured), *_rare_waits(scenario, measured)]
    return [*_short_traces(scenario, schemes), *(from_links or _lopsided_frames(measured))]


def _short_traces(scenario: Scenario, schemes: Collection[Estimates]) -> Iterator[str]:
    slots = max(scheme.slots for scheme in schemes)
    lengths = {link: len(trace.losses) for link, trace in traces(scenario).items()}
    if short := {link: length for link, length in lengths.items() if length < slots}:
        yield (
            f"The trace of {', '.join(short)} is too short: the run read it up to "
            f"{slots / min(short.values()):,.1f} times over. The intervals describe the "
            "recording, and understate the doubt about the link."
        )
    if len(set(lengths.values())) > 1:
        yield "The traces differ in length, so they lose alignment when one wraps round."


def _slow_traces(scenario: Scenario, schemes: Collection[Estimates]) -> Iterator[str]:
    if scenario.trace_start is None or not schemes:
        return
    slots = min(scheme.slots for scheme in schemes)
    if slow := [link for link, trace in traces(scenario).items() if _outlasts_batch(trace, slots)]:
        yield (
            f"{TOO_NARROW}: with --trace-start the frames are not independent, and the trace of "
            f"{', '.join(slow)} changes too slowly for this run. Run more frames, or drop the flag."
        )


def _outlasts_batch(trace: Trace, slots: int) -> bool:
    """Whether a trace remembers for too long for the batch means of a run of this many slots.

    The variance of the losses in a window, for each of its slots, grows with the window until that
    outlasts the memory. So it must have levelled off at a batch, and grow no more up to the run.
    The growths allowed are those of a two-state chain on which the interval covers 93%.
    """
    from scipy import special

    length, batch = len(trace.losses), slots // BATCHES
    if slots > 2 * length:  # the run has averaged the whole recording, and is told so
        return False
    lost_before = np.append(0, np.frombuffer(trace.losses, bool).cumsum())

    def grows(short: int, long: int, allowed: float) -> bool:
        if not 0 < short < long:
            return False
        freedom = 1.5 * length / long - 1  # of the variance over windows that overlap
        noise = special.chdtri(freedom, BY_CHANCE) / freedom
        variances = _variance(lost_before, short), _variance(lost_before, long)
        return bool(variances[1] > max(allowed, noise) * variances[0])

    return grows(batch // 8, batch, 2.3) or grows(batch, min(slots, length // 4), 1.25)


def _variance(lost_before: Array, window: int) -> float:
    return float((lost_before[window:] - lost_before[:-window]).var()) / window


def _rare_waits(scenario: Scenario, schemes: Collection[Estimates]) -> Iterator[str]:
    """A link's rare long waits skew the frames, unless the spread from other causes drowns them."""
    if not schemes:
        return
    needed = {}
    for name, link in links(scenario).items():
        wait = _wait(link, _packets(scenario, name), scenario.trace_start is not None)
        if wait and wait.variance > 1e-9:
            carries_primary = name != "p2"
            std = min(scheme.least_std(carries_primary) for scheme in schemes)
            skew = wait.third / max(wait.variance, std**2) ** 1.5
            needed[name] = FRAMES_FOR_LINK_SKEW * skew**2
    frames = min(scheme.frames for scheme in schemes)
    if rare := [name for name in needed if needed[name] > frames]:
        enough = float(f"{1.05 * max(needed.values()):.2g}")
        yield (
            f"{TOO_NARROW}: the losses or bursts of {', '.join(rare)} are too rare for "
            f"{frames:,} frames to hold their share of them. Run {enough:,.0f} frames or more."
        )


def _packets(scenario: Scenario, link: str) -> int:
    """About how many a frame sends over a link."""
    if ALL_LINKS[link].startswith("PT"):
        return scenario.np
    relayed = math.ceil(scenario.np * Setting.of(scenario).relayed)
    return {"p2": scenario.ns, "p21": relayed, "shared_st": scenario.ns + relayed}[link]


def _wait(link: Link, packets: int, back_to_back: bool) -> waits.Wait | None:
    if not (link and packets):
        return None
    if not isinstance(link, Trace):
        return waits.on_chains(packets, link)
    clear = ~np.frombuffer(link.losses, bool)
    if not clear.any():
        return None
    starts = clear.nonzero()[0] if back_to_back else np.arange(len(clear))
    slots = waits.on_trace(packets, clear, starts[:: 1 + len(starts) // MOST_STARTS])
    mean = float(slots.mean())
    return waits.Wait(mean, float(slots.var()), float(((slots - mean) ** 3).mean()))


def _lopsided_frames(schemes: Collection[Estimates]) -> Iterator[str]:
    """What the cap or a scheme makes rare, which the links do not show."""
    doubted: dict[str, list[str]] = {}
    for scheme in schemes:
        for label, figure in scheme.by_label().items():
            few = 1 < figure.frames < min(FEW_FRAMES, scheme.frames)
            skewed = FEW_FRAMES <= figure.frames < FRAMES_FOR_MEASURED_SKEW * figure.skew**2
            if few or skewed or scheme.hides_spread(figure):
                doubted.setdefault(label, []).append(scheme.name)
    if doubted:
        figures = "; ".join(f"{label} for {', '.join(names)}" for label, names in doubted.items())
        yield f"{TOO_NARROW} where they rest on a few frames: {figures}. Run more frames."

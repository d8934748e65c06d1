"""From measured frames to the judged part of summary.json."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emulator.air.coordinator import SIDES
from emulator.analysis import comparison, verdict
from emulator.analysis.intervals import mean_interval, ratio_estimate, share_interval
from emulator.models import scope
from emulator.models.pt_alone import alone
from emulator.results.delays import products
from emulator.results.facts import BASELINE, SentFile
from emulator.results.findings import (
    AgainstAlone,
    Alone,
    BelowCap,
    Delay,
    Findings,
    Gain,
    Metrics,
    SchemeFindings,
    Sessions,
)
from emulator.results.sample import Sample
from emulator.scenario.links import LINKS
from emulator.scenario.scenario import Scenario, names, traces
from nodes.protocol.messages import Array

FRAMES_AT_ONCE = 10_000


class Terms(NamedTuple):
    """How frames are to be judged."""

    baseline: str = BASELINE
    own: Collection[str] = ()  # names that stand for a user's code
    tests: int | None = None  # the verdicts that share the false-alarm rate, if not just these
    supposed: Scenario | None = None  # for the models, if not the scenario that was run
    models: Mapping[str, str] = {}  # schemes to be judged by the model of another


def examine(
    scenario: Scenario,
    samples: Mapping[str, Sample],
    terms: Terms | None = None,
    progress: comparison.Progress | None = None,
) -> Findings:
    baseline, own, tests, supposed, others = terms or Terms()
    supposed, models = supposed or scenario, {name: others.get(name, name) for name in samples}
    tests = tests or sum(scope.has_model(supposed, model, own) for model in models.values())
    by_itself = Alone(*found) if (found := alone(scenario)) else None
    schemes = {
        name: _scheme(
            scenario,
            sample,
            comparison.compare(supposed, models[name], sample.frames, tests or 1, own, progress),
            _gain(samples.get(baseline), sample) if name != baseline else None,
            _against(by_itself, sample.frames),
        )
        for name, sample in samples.items()
    }
    return Findings(schemes, _warnings(scenario, samples), by_itself)


def count_tests(scenario: Scenario) -> int:
    return sum(scope.has_model(scenario, name) for name in names(scenario))


def beyond_limit(points: Sequence[Scenario], own: Collection[str] = ()) -> list[str]:
    """What to say before measuring, if a model would take too long. It computes none."""
    schemes = dict.fromkeys(
        name
        for point in points
        for name in names(point)
        if scope.why_no_model(point, name, own) == scope.TOO_LARGE
    )
    where = " at some points" * (len(points) > 1)
    line = f"there will be no model for {', '.join(schemes)}{where}: {scope.TOO_LARGE}"
    return [line] if schemes else []


def faults(findings: Findings, files: Mapping[str, SentFile] = {}) -> list[str]:
    """What makes a finished run exit with status 1."""
    found = []
    for name, scheme in findings.schemes.items():
        if not scheme.payloads_verified:
            found.append(f"{name}: {scheme.wrong_frames:,} frames had a wrong payload.")
        if scheme.verdict == verdict.DISAGREES:
            found.append(f"{name} disagrees with the exact model (p = {scheme.p_value:.2g}).")
    for side, file in files.items():
        for name, copy in file.received.items():
            if not copy.identical and not copy.missing_bytes:
                found.append(f"{name}: the {side} file differs from the one sent.")
    return found


def _scheme(
    scenario: Scenario,
    sample: Sample,
    compared: comparison.Comparison,
    gain: Gain | None,
    against_alone: AgainstAlone | None,
) -> SchemeFindings:
    frames, checks, delays = sample
    count, slots = len(frames), int(frames["b"].sum())
    fitting = frames["b"][frames["outage"] == 0]
    mean = float(fitting.mean()) if len(fitting) else None
    std = float(fitting.std(ddof=1)) if len(fitting) > 1 else None
    outages = count - len(fitting)
    delivered = [int(frames[f"{side}_delivered"].sum()) for side in SIDES]
    from_pt = int(frames["b1"].sum())
    used = {
        link: from_pt if hop.startswith("PT") else slots - from_pt for link, hop in LINKS.items()
    }
    return SchemeFindings(
        frames=count,
        mean=mean,
        std=std,
        outage=_ratio(outages, count),
        eta_p=_ratio(scenario.np, mean),
        eta_s=_ratio(scenario.ns, mean),
        mean_interval=mean_interval(fitting),
        outage_interval=share_interval(outages, count),
        goodput=_ratio(sum(delivered), slots),
        goodput_p=_ratio(delivered[0], slots),
        goodput_s=_ratio(delivered[1], slots),
        slots=Sessions(
            *(_ratio(int(frames[part].sum()), count) for part in ("b1", "b2", "b3", "coded"))
        ),
        payloads_verified=checks["verified"] == count,
        wrong_frames=count - checks["verified"],
        link_loss={link: _ratio(checks[f"{link}_lost"], used[link]) for link in LINKS},
        # 1 / P(a loss is not followed by another): unbiased by bursts that a session cuts short.
        burst_length={
            link: _ratio(after := checks[f"{link}_after"], after - checks[f"{link}_again"])
            for link in LINKS
        },
        gain=gain,
        exact=Metrics(*compared.exact) if compared.exact else None,
        normal=Metrics(*compared.normal) if compared.normal else None,
        independent=Metrics(*compared.independent) if compared.independent else None,
        p_value=compared.p_value,
        verdict=compared.verdict,
        reason=compared.reason,
        outage_is_bound=compared.outage_is_bound,
        below_cap=BelowCap(*compared.below_cap) if compared.below_cap else None,
        against_alone=against_alone,
        delay=None if delays is None else dict(zip(SIDES, map(_delay, delays), strict=True)),
    )


def _delay(moments: Array) -> Delay:
    each, in_order, last = map(ratio_estimate, moments)
    return Delay(*each, *in_order, *last)


def _against(by_itself: Alone | None, frames: Array) -> AgainstAlone | None:
    """It takes the goodput, which is η_p unless there are outages: η_p leaves out their slots."""
    if not by_itself or not len(frames):
        return None
    pieces = (frames[at : at + FRAMES_AT_ONCE] for at in range(0, len(frames), FRAMES_AT_ONCE))
    sums = np.sum([products(some["primary_delivered"], some["b"]) for some in pieces], axis=0)
    goodput, interval = ratio_estimate(sums)
    change = (goodput or 0) - by_itself.eta_p
    interval = interval and [end - by_itself.eta_p for end in interval]
    return AgainstAlone(change, interval, _ratio(change, by_itself.eta_p))


def _gain(baseline: Sample | None, sample: Sample) -> Gain | None:
    """Slots saved against the baseline, frame by frame: both met the same erasures."""
    if baseline is None or not (count := min(len(baseline.frames), len(sample.frames))):
        return None
    spent = baseline.frames["b"][:count]
    saved = spent - sample.frames["b"][:count]
    share = float(saved.sum() / spent.sum())
    return Gain(float(saved.mean()), mean_interval(saved), share)


def _warnings(scenario: Scenario, samples: Mapping[str, Sample]) -> list[str]:
    slots = max(int(sample.frames["b"].sum()) for sample in samples.values())
    lengths = {link: len(trace.losses) for link, trace in traces(scenario).items()}
    warnings = []
    if short := {link: length for link, length in lengths.items() if length < slots}:
        warnings.append(
            f"The trace of {', '.join(short)} is too short: the run read it up to "
            f"{slots / min(short.values()):,.1f} times over. The intervals describe the "
            "recording, and understate the doubt about the link."
        )
    if len(set(lengths.values())) > 1:
        warnings.append("The traces differ in length, so they lose alignment when one wraps round.")
    return warnings


def _ratio(part: float, whole: float | None) -> float | None:
    return part / whole if whole else None

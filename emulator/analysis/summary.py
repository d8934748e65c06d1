"""From measured frames to the judged part of summary.json."""

from collections.abc import Mapping
from typing import Any

from emulator.analysis import exact, generating, verdict
from emulator.analysis.intervals import mean_interval, share_interval
from emulator.analysis.models import normal_metrics
from emulator.analysis.setting import Setting, fits_the_model
from emulator.results.facts import SentFile
from emulator.results.findings import Findings, Gain, Metrics, SchemeFindings, Sessions
from emulator.results.output import Document, as_document
from emulator.results.sample import Sample
from emulator.scenario.links import LINKS
from emulator.scenario.scenario import Scenario, names, traces
from nodes.protocol.messages import Array

BASELINE = "arq"


def examine(
    scenario: Scenario, samples: Mapping[str, Sample], tests: int | None = None
) -> Findings:
    """`tests` is how many verdicts share the false-alarm rate: by default, this run's own."""
    tests = tests or count_tests(scenario) or 1
    schemes = {
        name: _scheme(
            scenario,
            sample,
            _gain(samples.get(BASELINE), sample) if name != BASELINE else None,
            _compared(scenario, name, sample.frames, tests),
        )
        for name, sample in samples.items()
    }
    return Findings(schemes, _warnings(scenario, samples))


def judge(scenario: Scenario, samples: Mapping[str, Sample], tests: int | None = None) -> Document:
    return as_document(examine(scenario, samples, tests))


def count_tests(scenario: Scenario) -> int:
    return fits_the_model(scenario) * sum(name in generating.SCHEMES for name in names(scenario))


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
    scenario: Scenario, sample: Sample, gain: Gain | None, compared: Document
) -> SchemeFindings:
    frames, checks = sample
    count, slots = len(frames), int(frames["b"].sum())
    fitting = frames["b"][frames["outage"] == 0]
    mean = float(fitting.mean()) if len(fitting) else None
    std = float(fitting.std(ddof=1)) if len(fitting) > 1 else None
    outages = count - len(fitting)
    delivered = [int(frames[f"{side}_delivered"].sum()) for side in ("primary", "secondary")]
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
        **compared,
    )


def _compared(scenario: Scenario, name: str, frames: Array, tests: int) -> Document:
    result: dict[str, Any] = dict.fromkeys(("exact", "normal", "independent", "p_value"))
    result["verdict"] = verdict.NO_MODEL
    if name not in generating.SCHEMES:
        return result
    setting, cap = Setting.of(scenario), scenario.max_frame
    if not fits_the_model(scenario):
        return result | {"independent": Metrics(**exact.metrics(name, setting, cap))}
    fitting, outage = exact.within(name, setting, cap), exact.outage(name, setting, cap)
    p = verdict.p_value(frames, fitting, outage, cap)
    return result | {
        "exact": Metrics(**exact.metrics(name, setting, cap)),
        "normal": (bell := normal_metrics(name, setting, cap)) and Metrics(**bell),
        "p_value": p,
        "verdict": verdict.verdict(p, tests),
    }


def _gain(baseline: Sample | None, sample: Sample) -> Gain | None:
    """Slots saved against ARQ, frame by frame: both met the same erasures."""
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

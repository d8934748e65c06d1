"""Results in words and figures, the same on a terminal and on a page."""

import shlex
from collections.abc import Iterable, Sequence

from emulator.analysis.summary import faults
from emulator.analysis.verdict import AGREES, NO_MODEL, TOO_FEW
from emulator.models.scope import TOO_LARGE
from emulator.results.findings import Summary
from emulator.results.output import Document
from emulator.scenario.links import LINKS, SHARED
from emulator.scenario.scenario import flag, typed

NOTHING = "–"


def fixed(value: float | None, digits: int = 2, sign: str = "") -> str:
    return NOTHING if value is None else f"{round(value, digits) + 0.0:{sign}.{digits}f}"


def chance(value: float | None) -> str:
    return NOTHING if value is None else f"{value:.3g}"


def plus_minus(interval: Sequence[float] | None, digits: int = 2) -> str:
    return f" ± {(interval[1] - interval[0]) / 2:.{digits}f}" if interval else ""


def with_interval(value: float | None, interval: Sequence[float] | None) -> str:
    return fixed(value) + plus_minus(interval)


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def flags(values: Document) -> list[str]:
    """Scenario values as shell words."""
    given = {
        key: value
        for key, value in values.items()
        if value is not None and (value or key not in SHARED)
    }
    return [f"{flag(key)} {shlex.quote(typed(value))}" for key, value in given.items()]


def setting_line(values: Document) -> str:
    unusual = [key for key in (*SHARED, "feedback_loss") if values.get(key)]
    parts = [
        f"{key} {values[key]}" for key in ("np", "ns", *LINKS, *unusual) if values[key] is not None
    ]
    return ", ".join([*parts, f"cap {cap}"] if (cap := values["max_frame"]) else parts)


def verdict_lines(summary: Summary) -> list[str]:
    """What the run showed, with anything wrong first."""
    schemes = summary.findings.schemes

    def having(verdict: str) -> list[str]:
        return [name for name, scheme in schemes.items() if scheme.verdict == verdict]

    lines = faults(summary.findings, summary.facts.files)
    if not summary.facts.complete:
        lines.append("The run is unfinished: this covers the frames that it has.")
    if names := having(AGREES):
        lines.append(f"{listed(names)} agree{'s' * (len(names) == 1)} with the exact model.")
    if names := having(TOO_FEW):
        lines.append(f"There are too few frames to judge {listed(names)} against the model.")
    for reason in dict.fromkeys(schemes[name].reason for name in having(NO_MODEL)):
        names = [name for name in having(NO_MODEL) if schemes[name].reason == reason]
        if any(schemes[name].independent for name in names):
            lines.append(
                f"No model covers {listed(names)} here: {reason}. The comparison is with "
                "independent losses at the same rates, and perfect feedback."
            )
        elif reason == TOO_LARGE:
            lines.append(f"No model covers {listed(names)} here: {reason}.")
        else:
            lines.append(f"No model is known for {listed(names)}.")
    if any(scheme.outage_is_bound for scheme in schemes.values()):
        lines.append(
            "With lost feedback, the cap can stop a frame that has delivered everything. So the "
            "model's outage is only an upper bound, and the frames below the cap are compared."
        )
    measured = [scheme for scheme in schemes.values() if scheme.frames]
    if measured and all(scheme.payloads_verified for scheme in measured):
        lines.append("Every payload delivered is the one that was sent.")
    for side, file in summary.facts.files.items():
        copies = file.received
        if whole := [name for name, copy in copies.items() if copy.identical]:
            lines.append(
                f"The {side} file ({file.length:,} bytes) arrived identical by {listed(whole)}."
            )
        lines += [
            f"{name}: outages left {copy.missing_bytes:,} bytes of the {side} file missing. "
            "It is saved as .partial, and .missing lists the ranges."
            for name, copy in copies.items()
            if copy.missing_bytes
        ]
    return lines


def traffic_line(summary: Summary) -> str:
    frames = sum(scheme.frames for scheme in summary.findings.schemes.values())
    line = f"{frames:,} frame{'s' * (frames != 1)} in {summary.facts.elapsed_s:.1f} s"
    traffic = summary.facts.transport
    if not traffic.datagrams:
        return f"{line}, in memory."
    drops = "".join(f", {count:,} dropped ({why})" for why, count in traffic.drops.items())
    counts = f"{traffic.datagrams:,} datagrams, {traffic.retries:,} retries"
    return f"{line} over UDP: {counts}{drops}."

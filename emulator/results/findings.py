"""What a run's frames show. The fields are the keys of summary.json, in docs/results.md."""

from typing import NamedTuple

from msgspec import Struct

from emulator.results.facts import Facts
from emulator.scenario.scenario import Scenario

Interval = list[float]  # its two ends, at 95%


class Metrics(Struct, frozen=True):
    """Of B, measured or by a model."""

    mean: float | None
    std: float | None
    outage: float | None
    eta_p: float | None
    eta_s: float | None


class Sessions(Struct, frozen=True):
    """Mean slots a frame."""

    b1: float | None
    b2: float | None
    b3: float | None
    coded: float | None


class Gain(Struct, frozen=True):
    slots: float
    interval: Interval | None
    share: float


class SchemeFindings(Metrics, frozen=True):
    frames: int
    mean_interval: Interval | None
    outage_interval: Interval
    goodput: float | None
    goodput_p: float | None
    goodput_s: float | None
    slots: Sessions
    payloads_verified: bool
    wrong_frames: int
    link_loss: dict[str, float | None]
    burst_length: dict[str, float | None]
    gain: Gain | None
    exact: Metrics | None
    normal: Metrics | None
    independent: Metrics | None
    p_value: float | None
    verdict: str


class Findings(Struct, frozen=True):
    schemes: dict[str, SchemeFindings]
    warnings: list[str]


class Summary(NamedTuple):
    scenario: Scenario
    facts: Facts
    findings: Findings

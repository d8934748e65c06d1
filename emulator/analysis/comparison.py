"""Measured frames beside the models. Runs, sweeps and the live mode use the models through here.

A scheme is given by its name. `own` holds names that stand for a user's code although the scenario
does not show it: the keys of a run's `scheme_digests`.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from emulator.analysis import exact, generating, verdict
from emulator.analysis.models import normal_metrics
from emulator.analysis.setting import Setting, fits_the_model
from emulator.scenario.scenario import Scenario
from nodes.basics.names import is_scheme_file, scheme_name
from nodes.protocol.messages import Array

Progress = Callable[[int, int, str], None]  # done, total and their unit


class Metrics(NamedTuple):
    """With a cap, all but the outage are of the frames within it."""

    mean: float | None
    std: float | None
    outage: float | None
    eta_p: float | None
    eta_s: float | None


class BelowCap(NamedTuple):
    """The mean B of the frames that ended before the cap's last slot."""

    mean: float | None
    mean_interval: list[float] | None
    exact_mean: float | None


class Comparison(NamedTuple):
    exact: Metrics | None = None
    normal: Metrics | None = None  # the paper's approximation, where its assumptions hold
    independent: Metrics | None = None  # where they do not: the ideal at the same loss rates
    p_value: float | None = None
    verdict: str = verdict.NO_MODEL
    reason: str | None = None  # why there is no exact model
    # With lost feedback, a cap can cut a frame short with everything delivered. The exact outage
    # is then an upper bound and the exact mean a lower one; `below_cap` compares like with like.
    outage_is_bound: bool = False
    below_cap: BelowCap | None = None


def why_no_model(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> str | None:
    files = [scheme_name(given) for given in scenario.scheme if is_scheme_file(given)]
    if scheme not in generating.SCHEMES or scheme in (*own, *files):
        return "no model is known for this scheme"
    return None if fits_the_model(scenario) else "the losses are not independent"


def has_model(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> bool:
    """Whether `compare` gives a verdict. It computes no model."""
    return why_no_model(scenario, scheme, own) is None


def compare(
    scenario: Scenario,
    scheme: str,
    frames: Array,
    tests: int = 1,
    own: Collection[str] = (),
    progress: Progress | None = None,
) -> Comparison:
    """`frames` has the fields `b` and `outage`. `tests` verdicts share the false-alarm rate."""
    setting, cap = Setting.of(scenario), scenario.max_frame
    if reason := why_no_model(scenario, scheme, own):
        if reason.endswith("scheme"):
            return Comparison(reason=reason)
        ideal = Metrics(**exact.metrics(scheme, setting, cap))
        return Comparison(independent=ideal, reason=reason)
    fitting, outage = exact.within(scheme, setting, cap), exact.outage(scheme, setting, cap)
    p = verdict.p_value(frames, fitting, outage, cap)
    bell = normal_metrics(scheme, setting, cap)
    return Comparison(
        exact=Metrics(**exact.metrics(scheme, setting, cap)),
        normal=Metrics(**bell) if bell else None,
        p_value=p,
        verdict=verdict.verdict(p, tests),
    )

"""Measured frames beside the models. Runs, sweeps and the live mode use the models through here.

A scheme is given by its name. `own` holds names that stand for a user's code although the scenario
does not show it: the keys of a run's `scheme_digests`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from emulator.analysis import cost, exact, normal, verdict
from emulator.analysis.chains import Progress as Progress
from emulator.analysis.intervals import mean_interval
from emulator.analysis.setting import Metrics as Metrics
from emulator.analysis.setting import Setting, is_ideal
from emulator.analysis.system import SCHEMES, System
from emulator.scenario.scenario import Scenario, traces
from nodes.basics.names import is_scheme_file, scheme_name
from nodes.protocol.messages import Array

TOO_LARGE = "the frame is too large, or the bursts too long, for the exact model's limit on work"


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


def is_modelled(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> bool:
    """Whether the scheme has a model on some links."""
    files = [scheme_name(given) for given in scenario.scheme if is_scheme_file(given)]
    return scheme in SCHEMES and scheme not in (*own, *files)


def why_no_model(scenario: Scenario, scheme: str, own: Collection[str] = ()) -> str | None:
    if not is_modelled(scenario, scheme, own):
        return "no model is known for this scheme"
    if recorded := traces(scenario):
        return f"a trace ({', '.join(recorded)}) has no exact model"
    return None if cost.affordable(System.of(scenario, scheme), scenario.max_frame) else TOO_LARGE


def outage_is_bound(scenario: Scenario) -> bool:
    return bool(scenario.feedback_loss and scenario.max_frame)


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
    cap, reason = scenario.max_frame, why_no_model(scenario, scheme, own)
    if not is_modelled(scenario, scheme, own):
        return Comparison(reason=reason)
    if is_ideal(scenario):
        beside = Comparison(normal=normal.metrics(scheme, Setting.of(scenario), cap))
    else:
        beside = Comparison(
            independent=exact.metrics(System.ideal(scenario, scheme), cap, progress)
        )
    if reason:
        return beside._replace(reason=reason)
    system = System.of(scenario, scheme)
    metrics, fitting = exact.metrics(system, cap, progress), exact.within(system, cap)
    beyond = exact.outage(system, cap)
    if cap and outage_is_bound(scenario):  # all frames that reach the cap look alike to the model
        beyond += float(fitting.p[fitting.sizes == cap].sum())
        fitting, cap = fitting.up_to(cap - 1), cap - 1
        beside = beside._replace(outage_is_bound=True, below_cap=_below(frames, fitting, cap))
    p = verdict.p_value(frames, fitting, beyond, cap)
    return beside._replace(exact=metrics, p_value=p, verdict=verdict.verdict(p, tests))


def _below(frames: Array, fitting: exact.Pmf, most: int) -> BelowCap:
    sizes = frames["b"][frames["b"] <= most]
    modelled = float(np.average(fitting.sizes, weights=fitting.p)) if fitting.p.any() else None
    return BelowCap(float(sizes.mean()) if len(sizes) else None, mean_interval(sizes), modelled)

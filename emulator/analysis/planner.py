"""Size a frame: given two of Np, Ns and the cap, find the third that meets an outage target."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from emulator.analysis import exact, normal, paper
from emulator.analysis.models import ASSUMPTION, modelled
from emulator.analysis.setting import Setting, fits_the_model
from emulator.scenario.scenario import Base, Scenario, flag, gather, plain, values_of
from emulator.scenario.values import probability
from nodes.basics import limits
from nodes.basics.errors import InputError

SIZES = ("np", "ns", "max_frame")
Outage = Callable[[str, Setting, int], float]


def plan(scenario: Base = None, /, *, outage: float | str, **values: Any) -> dict[str, Any]:
    """Give two of `np`, `ns` and `max_frame` as keywords; the scenario supplies the links.

    A scheme for which no answer exists has None, and a `reason`.
    """
    target = _target(outage)
    # A Scenario always has Np and Ns, so only keywords and files can leave one out.
    whole, file = (scenario, None) if isinstance(scenario, Scenario) else (None, scenario)
    given = gather(file, values)
    sought = [key for key in SIZES if given.get(key) is None]
    if len(sought) != 1:
        got = ", ".join(flag(key) for key in SIZES if key not in sought) or "none"
        how = "as keywords" if whole else "and the plan finds the third"
        raise InputError(f"give exactly two of --np, --ns and --max-frame, {how}; got {got}")
    key = sought[0]
    start = {key: None if key == "max_frame" else 1}
    base = Scenario(**values_of(whole, given | start))
    schemes = {name: _answers(name, base, key, target) for name in modelled(base)}
    return {
        "scenario": plain(base) | {key: None},
        "outage": target,
        "sought": key,
        "schemes": schemes,
        "warnings": [] if fits_the_model(base) else [ASSUMPTION],
    }


def _target(outage: float | str) -> float:
    try:
        target = probability(outage)
    except ValueError as error:
        raise InputError(f"--outage {outage}: {error}") from None
    if not limits.LEAST_OUTAGE <= target < 1:
        rule = f"must be from {limits.LEAST_OUTAGE:g} to below 1: a lossy link has some outage"
        raise InputError(f"--outage {outage}: {rule} at any cap")
    return target


def _answers(name: str, base: Scenario, key: str, target: float) -> dict[str, Any]:
    def point(value: int) -> tuple[Setting, int]:
        if key == "max_frame":
            return Setting.of(base), value
        return Setting.of(base)._replace(**{key: value}), base.max_frame or 0

    def search(outage: Outage, scheme: str, guess: int) -> int | None:
        def meets(value: int) -> bool:
            return outage(scheme, *point(value)) <= target

        if key == "max_frame":
            return _first(meets, guess, 2 * limits.FRAME_SLOTS)
        too_many = _first(lambda value: not meets(value), guess, limits.PACKETS)
        return limits.PACKETS if too_many is None else too_many - 1 if too_many else None

    def describe(value: int | None) -> dict[str, Any] | None:
        if value is None:
            return None
        setting, cap = point(value)
        true_outage = exact.outage(name, setting, cap)
        return {"np": setting.np, "ns": setting.ns, "max_frame": cap, "true_outage": true_outage}

    in_paper = name in paper.SCHEMES
    by_normal = search(_normal_outage, name if in_paper else "anc", guess=0)
    by_exact = search(exact.outage, name, guess=by_normal or 0)
    answers: dict[str, Any] = {
        "exact": describe(by_exact),
        "normal": describe(by_normal) if in_paper else None,
        "reason": None,
    }
    if by_exact is None:
        least = exact.outage(name, *point(0))
        answers["reason"] = (
            f"no {flag(key)} meets the target: even with {flag(key)} 0 the outage is {least:.3g}; "
            "raise --max-frame or send fewer packets"
        )
    elif key != "max_frame" and by_exact == limits.PACKETS:
        answers["reason"] = f"more may fit, but the limit is {limits.PACKETS:,} packets"
    return answers


def _normal_outage(scheme: str, setting: Setting, cap: int) -> float:
    return float(normal.approximation(scheme, setting).beyond(cap)) if setting.can_end else math.inf


def _first(holds: Callable[[int], bool], guess: int, most: int) -> int | None:
    """The least value from 0 to `most` at which a monotone condition holds.

    Each test may cost an exact model, so the search widens outwards from the guess.
    """
    low, high, step = guess - 1, guess, 2
    while not holds(high):
        if high == most:
            return None
        low, high, step = high, min(high + step, most), 4 * step
    while low >= 0 and holds(low):
        low, high, step = max(low - step, -1), low, 4 * step
    return bisect_left(range(high), True, lo=low + 1, key=holds)

"""Size a frame: given two of Np, Ns and the cap, find the third that meets an outage target."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from emulator.models import exact, normal, paper
from emulator.models.exact import work_limit
from emulator.models.exact.scheme_on_links import System
from emulator.models.independent_links import Setting, is_ideal
from emulator.models.scope import TOO_LARGE, is_modelled, why_no_model
from emulator.scenario.scenario import Base, Scenario, flag, gather, values_of
from emulator.scenario.values import probability
from nodes.basics import limits
from nodes.basics.errors import InputError

SIZES = ("np", "ns", "max_frame")


class Size(NamedTuple):
    np: int
    ns: int
    max_frame: int


class Question(NamedTuple):
    base: Scenario  # with 1 for a count that is sought, and no cap if that is
    sought: str
    target: float

    @classmethod
    def of(cls, scenario: Base, outage: float | str, values: Mapping[str, Any]) -> "Question":
        target = _target(outage)
        # A Scenario always has Np and Ns, so only keywords and files can leave one out.
        whole, file = (scenario, None) if isinstance(scenario, Scenario) else (None, scenario)
        given = gather(file, values)
        sought = [key for key in SIZES if given.get(key) is None]
        if len(sought) != 1:
            got = ", ".join(flag(key) for key in SIZES if key not in sought) or "none"
            how = "as keywords" if whole else "and the plan finds the third"
            raise InputError(f"give exactly two of --np, --ns and --max-frame, {how}; got {got}")
        start = {sought[0]: None if sought[0] == "max_frame" else 1}
        return cls(Scenario(**values_of(whole, given | start)), sought[0], target)

    def size(self, value: int) -> Size:
        given = Size(self.base.np, self.base.ns, self.base.max_frame or 0)
        return given._replace(**{self.sought: value})

    def search(self, meets: Callable[[Size], bool], guess: int) -> int | None:
        """The least cap, or the most packets, that meets a condition."""
        if self.sought == "max_frame":
            return first_holding(lambda cap: meets(self.size(cap)), guess, 2 * limits.FRAME_SLOTS)
        too_many = first_holding(lambda count: not meets(self.size(count)), guess, limits.PACKETS)
        return limits.PACKETS if too_many is None else too_many - 1 if too_many else None

    def why_none(self, outage_at_zero: float) -> str:
        key = flag(self.sought)
        return (
            f"no {key} meets the target: even with {key} 0 the outage is {outage_at_zero:.3g}; "
            "raise --max-frame or send fewer packets"
        )


class Answer(NamedTuple):
    size: Size
    true_outage: float | None  # by the exact model of the scenario's own links, if there is one


class Answers(NamedTuple):
    exact: Answer | None = None
    normal: Answer | None = None
    independent: Answer | None = None  # what independent losses at the same rates would allow
    reason: str | None = None  # why there is no exact answer, or a better one may exist
    modelled: bool = False  # if not, only measuring can answer


class _BeyondLimit(Exception):
    """The search came to a frame that has no exact model."""


def by_models(question: Question, scheme: str, progress: exact.Progress | None = None) -> Answers:
    base, reason = question.base, why_no_model(question.base, scheme)
    if not is_modelled(base, scheme):
        return Answers(reason=reason)

    def search(system: System, guess: int | None) -> int | None:
        target = question.target
        return question.search(lambda size: _outage(system, size, progress) <= target, guess or 0)

    def judged(value: int | None) -> Answer | None:
        if value is None:
            return None
        size = question.size(value)
        try:
            return Answer(
                size, None if reason else _outage(System.of(base, scheme), size, progress)
            )
        except _BeyondLimit:
            return Answer(size, None)

    in_paper = scheme in paper.SCHEMES
    printed = by_normal(question, scheme if in_paper else "anc")
    value = ideal = search(System.ideal(base, scheme), printed)
    if not (reason or is_ideal(base)):
        try:
            value = search(System.of(base, scheme), ideal)
        except _BeyondLimit:
            reason = TOO_LARGE
    independent = None if is_ideal(base) else judged(ideal)
    if reason:
        return Answers(independent=independent, reason=reason)
    answers = Answers(judged(value), judged(printed if in_paper else None), independent, None, True)
    if value is None:
        least = _outage(System.of(base, scheme), question.size(0), progress)
        return answers._replace(reason=question.why_none(least))
    if question.sought != "max_frame" and value == limits.PACKETS:
        return answers._replace(reason=f"more may fit, but the limit is {limits.PACKETS:,} packets")
    return answers


def by_normal(question: Question, scheme: str) -> int | None:
    """The answer of the paper's normal model."""

    def outage(size: Size) -> float:
        s = Setting.of(question.base)._replace(np=size.np, ns=size.ns)
        return (
            float(normal.approximation(scheme, s).beyond(size.max_frame)) if s.can_end else math.inf
        )

    return question.search(lambda size: outage(size) <= question.target, guess=0)


def _outage(system: System, size: Size, progress: exact.Progress | None) -> float:
    sized = system._replace(np=size.np, ns=size.ns)
    if not work_limit.affordable(sized, size.max_frame):
        raise _BeyondLimit
    return exact.outage(sized, size.max_frame, progress)


def _target(outage: float | str) -> float:
    try:
        target = probability(outage)
    except ValueError as error:
        raise InputError(f"--outage {outage}: {error}") from None
    if not limits.LEAST_OUTAGE <= target < 1:
        rule = f"must be from {limits.LEAST_OUTAGE:g} to below 1: a lossy link has some outage"
        raise InputError(f"--outage {outage}: {rule} at any cap")
    return target


def first_holding(holds: Callable[[int], bool], guess: int, most: int) -> int | None:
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

"""Size a frame: by the exact model where there is one, and otherwise by measuring.

One set of frames picks a size, and fresh ones confirm it and give its interval. The frames that
made a size look best would flatter it.
"""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from emulator.analysis.intervals import share_interval
from emulator.jobs.frames import FreshFrames, fresh_frames
from emulator.jobs.observer import Observer
from emulator.models.planner import Answer, Answers, Question, Size, by_models, by_normal
from emulator.models.side_by_side import BOUND, IDEAL
from emulator.results.output import Document
from emulator.scenario.scenario import Base, flag, names, plain, traces
from nodes.basics import limits
from nodes.basics.errors import InputError
from nodes.schemes.catalogue import Catalogue

FEWEST_OUTAGES, ENOUGH_OUTAGES = 30, 400  # expected at the target, in the frames that pick a size
QUICK_SLOTS, MOST_SLOTS = 2_000_000, 50_000_000  # in those frames
CONFIRMING = 2  # times as many frames
OUTAGES_IN_A_TRACE = 10  # that a recording must have room for, to speak for its link


class Measured(NamedTuple):
    size: Size
    outages: int
    frames: int


def plan(scenario: Base = None, /, *, outage: float | str, **values: Any) -> dict[str, Any]:
    """Give two of `np`, `ns` and `max_frame` as keywords; the scenario supplies the links.

    Where `exact` is None, `reason` says why, and `measured` has the answer if there is one.
    """
    return answer(Question.of(scenario, outage, values), Observer())


def answer(question: Question, observer: Observer) -> Document:
    base = question.base
    Catalogue(base.scheme)
    found = {name: by_models(question, name, observer.progress) for name in names(base)}
    frames = 0 if all(some.modelled for some in found.values()) else _frames_needed(question)
    schemes = {}
    for scheme, (name, answers) in zip(base.scheme, found.items(), strict=True):
        measured = None
        if not answers.modelled:
            observer.note(f"{name}: {answers.reason}, so the plan measures.")
            with fresh_frames(base.replace(scheme=[scheme]), observer) as measure:
                measured, why = _Search(question, name, measure, frames).run(answers.independent)
            answers = answers._replace(reason=f"{answers.reason}; {why}" if why else answers.reason)
        schemes[name] = _document(answers, measured, bound=bool(base.feedback_loss))
    warnings = [IDEAL] * any(answers.independent is not None for answers in found.values())
    warnings += [BOUND] * any(scheme["outage_is_bound"] for scheme in schemes.values())
    return {
        "scenario": plain(base) | {question.sought: None},
        "outage": question.target,
        "sought": question.sought,
        "schemes": schemes,
        "warnings": warnings + _short_traces(question),
    }


class _Search:
    def __init__(self, question: Question, name: str, measure: FreshFrames, frames: int) -> None:
        self._question, self._name, self._measure, self._frames = question, name, measure, frames
        self._seen: dict[Size, Measured] = {}

    def run(self, ideal: Answer | None) -> tuple[Measured | None, str | None]:
        """The answer, and why there is none or may be a better one."""
        question, key = self._question, self._question.sought
        value = getattr(ideal.size, key) if ideal else by_normal(question, "anc")
        failed = None
        while True:
            value = (
                self._pick_cap(failed) if key == "max_frame" else self._pick_count(value, failed)
            )
            if value is None:
                least = self._seen[question.size(0)]
                return None, question.why_none(least.outages / least.frames)
            confirmed = self._add(Measured(question.size(value), 0, 0), CONFIRMING * self._frames)
            if self._upper(confirmed.outages, confirmed.frames) <= question.target:
                full = key != "max_frame" and value == limits.PACKETS
                return confirmed, f"more may fit, but the limit is {value:,} packets" * full
            failed, self._seen[confirmed.size] = value, confirmed

    def _pick_cap(self, failed: int | None) -> int:
        """Frames with no cap tell of every cap at once."""
        sizes = np.sort(self._measure(self._frames, f"of {self._name} with no cap")["b"])
        too_many = bisect_left(
            range(len(sizes)),
            True,
            key=lambda n: self._upper(n, len(sizes)) > self._question.target,
        )
        return max(int(sizes[-max(1, too_many)]), (failed or 0) + 1)

    def _pick_count(self, guess: int | None, failed: int | None) -> int | None:
        def meets(size: Size) -> bool:
            untried = failed is None or getattr(size, self._question.sought) < failed
            return untried and self._meets(size)

        return self._question.search(meets, guess or 0)

    def _meets(self, size: Size) -> bool:
        """A size far from the answer shows it in few frames."""
        seen, target = self._seen.get(size, Measured(size, 0, 0)), self._question.target
        for frames in self._frames // 16, self._frames // 4, self._frames:
            if frames > seen.frames:
                seen = self._seen[size] = self._add(seen, frames - seen.frames)
            low, high = share_interval(seen.outages, seen.frames)
            if low > target or high < target / 2:
                break
        return high <= target

    def _add(self, seen: Measured, frames: int) -> Measured:
        size, key = seen.size, self._question.sought
        if not 0 < size.np + size.ns <= size.max_frame:  # nothing to send, or no room for it
            outages = frames * bool(size.np + size.ns)
        else:
            purpose = f"of {self._name} with {flag(key)} {getattr(size, key)}"
            outages = int(self._measure(frames, purpose, **size._asdict())["outage"].sum())
        return Measured(size, seen.outages + outages, seen.frames + frames)

    @staticmethod
    def _upper(outages: int, frames: int) -> float:
        return share_interval(outages, frames)[1]


def _frame_length(question: Question) -> int:
    """About how many slots a frame of the answer takes."""
    if question.base.max_frame:
        return min(question.base.max_frame, limits.FRAME_SLOTS)
    return by_normal(question._replace(target=0.5), "arq") or limits.FRAME_SLOTS


def _frames_needed(question: Question) -> int:
    target, slots = question.target, _frame_length(question)
    fewest = math.ceil(FEWEST_OUTAGES / min(target, 0.1))
    if fewest * slots > MOST_SLOTS:
        least = FEWEST_OUTAGES * slots / MOST_SLOTS
        advice = f"ask for {1.05 * least:.2g} or more" if least < 0.09 else "plan a smaller frame"
        if traces(question.base):
            advice += ", or plan on a chain from `coopnc fit`"
        raise InputError(
            f"--outage {target:g}: with no exact model it must be measured, which would take "
            f"{fewest:,} frames for each size tried; {advice}"
        )
    return max(fewest, min(math.ceil(ENOUGH_OUTAGES / min(target, 0.2)), QUICK_SLOTS // slots))


def _short_traces(question: Question) -> list[str]:
    slots = _frame_length(question)
    needed = math.ceil(OUTAGES_IN_A_TRACE / question.target) * slots
    return [
        f"The trace of {link} is too short to support an outage of {question.target:g}: it has "
        f"{len(trace.losses):,} slots, or about {len(trace.losses) / slots:,.0f} frames, and that "
        f"takes {needed:,} slots. The answer holds for the recording, and may not for the link."
        for link, trace in traces(question.base).items()
        if len(trace.losses) < needed
    ]


def _document(answers: Answers, measured: Measured | None, bound: bool) -> Document:
    sized = {"exact": answers.exact, "normal": answers.normal, "independent": answers.independent}
    document: Document = {
        key: found and found.size._asdict() | {"true_outage": found.true_outage}
        for key, found in sized.items()
    }
    document["measured"] = measured and measured.size._asdict() | {
        "outage": measured.outages / measured.frames,
        "outage_interval": share_interval(measured.outages, measured.frames),
        "frames": measured.frames,
    }
    return document | {"reason": answers.reason, "outage_is_bound": bound and answers.modelled}

"""The ways in which a column of numbers only looks like the packets that arrived on one link."""

import numpy as np
from numpy.typing import NDArray

from emulator.logs import names
from emulator.logs.counters import NEAR, Mixed, Numbers, Place, Wild, distinct
from emulator.logs.flags import bit
from emulator.logs.request import Filter, Refusal, Request
from emulator.logs.table import FAILURES, Beside


def refuse_clock(numbers: Numbers, name: str, request: Request, instead: list[Request]) -> None:
    """A time since 1970, or numbers that move in even strides or never by 1."""
    steps = np.diff(numbers)
    steps = abs(steps[steps != 0])
    dated = any(
        10**9 * unit <= numbers.min() <= numbers.max() < 22 * 10**8 * unit
        for unit in (1, 10**3, 10**6, 10**9)
    )
    if dated and not names.is_counter(name):
        if len(steps) and steps.min() == 1:  # it may be a counter after all
            instead = [*instead, request.but(span=_ends(numbers))]
        raise Refusal(f"{numbers[0]} looks like a time since 1970, not a counter", *instead)
    if len(steps) >= 4 and steps.min() >= 5:
        stride = np.quantile(steps, 0.25)
        even = steps.min() > stride / 2 and np.mean(abs(steps - stride) <= stride / 10) >= 0.6
        far = len(steps) >= 20 and np.median(steps) > 100
        forward = np.mean(np.diff(numbers) > 0) > 0.9
        if forward and (even or far):
            cause = (
                f"its numbers rise by {steps.min():,} or more, as times do; a counter rises by 1"
            )
            raise Refusal(cause, *instead)


def refuse_streams(numbers: Numbers, others: list[Beside], request: Request) -> None:
    """A column divides the log if the numbers are more orderly within each of its values."""
    first, last = request.span or _ends(numbers)
    kept = (first <= numbers) & (numbers <= last)  # a range may pick one stream by itself
    numbers = numbers[kept]
    falls, breaks = _disorder(numbers)
    for other in others if breaks else ():
        if not 1 < len(other.values) <= len(kept) / 2 or names.is_of_a_copy(other.name):
            continue
        named = names.is_stream(other.name)
        if not named and (falls < 4 or len(other.values) > min(16, len(kept) / 4)):
            continue
        codes = other.codes[kept]
        then_falls, then_breaks = _disorder(numbers, codes)
        if named:
            divides = then_falls < falls or then_breaks < breaks
        else:  # not so a column that only tells runs, or a few duplicates, apart
            alternates = int(np.count_nonzero(np.diff(codes))) > 2 * len(other.values)
            plain = falls >= len(numbers) / 4 or then_breaks < 0.75 * breaks
            divides = alternates and plain and then_falls <= falls / 20
        if divides:
            raise other.streams(request)


def mixed(error: Mixed, numbers: Numbers, others: list[Beside], request: Request) -> Refusal:
    """With the column that divides the streams, or else the range of the first of them."""
    breaks = _disorder(numbers)[1]
    splits = [
        (_disorder(numbers, o.codes)[1], at)
        for at, o in enumerate(others)
        if 1 < len(o.values) <= len(numbers) / 3
    ]
    if splits and min(splits)[0] < 0.75 * breaks:
        return others[min(splits)[1]].streams(request)
    values = distinct(numbers)
    groups = np.split(values, np.flatnonzero(np.diff(values) > NEAR**2) + 1)
    instead = [request.but(span=_ends(max(groups, key=len)))] if len(groups) > 1 else []
    return Refusal(str(error), *instead)


def wild(error: Wild, numbers: Numbers, others: list[Beside], request: Request) -> Refusal:
    """With a flag such as crc_ok that marks the wild rows, or else the range of the rest."""
    instead = []
    for other in others:
        if failed := _failed(other):
            marks = np.isin(other.codes, [other.values[value] for value in failed])
            instead += [_without(request, other, failed)] * bool(marks[error.wild].all())
    return Refusal(str(error), *instead, request.but(span=_ends(numbers[~error.wild])))


def check_gaps(numbers: Numbers, scale: Numbers, place: Place, request: Request) -> list[str]:
    """A gap that dwarfs the log is an outage, a wild number at one end, or a second stream."""
    values = distinct(scale)
    gaps = np.diff(values)
    if len(gaps) < 2 or gaps.max() <= 255:
        return []
    at = int(gaps.argmax())
    if at in (0, len(gaps) - 1) and gaps[at] > 10 * np.partition(gaps, -2)[-2]:
        raise Wild(numbers, scale == values[-1 if at else 0], place)
    after = place(int((scale == values[at + 1]).argmax()))
    where = f"{gaps[at] - 1:,} in a row are missing before {after}"
    if gaps[at] > max(1000, 20 * len(values)):
        cause = (
            f"{where}: a second stream, or a wild number. If they were lost, give the range sent"
        )
        raise Refusal(cause, request.but(span=_ends(scale)))
    return [where] if gaps[at] > len(values) else []


def refuse_rows_sent(scale: Numbers, others: list[Beside], request: Request) -> None:
    """Refuse a log with rows for packets that did not arrive."""
    complete = bool(np.all(np.diff(distinct(scale)) == 1))
    cause = "it has a row for each packet sent" if complete else "it has rows for lost packets"
    ranged = request.but(span=request.span or _ends(scale))
    for other in others:
        kind = names.kind_of_flag(other.name)
        # Beside gaps, "lost" may speak of the packet before, and "ack" of a bit in the header.
        telling = complete or (
            kind == "heard" and "ack" not in other.name.lower().replace("pack", "")
        )
        if telling and (failed := _failed(other)):
            flags = [request.but(kind=kind, column=other.label, span=None)] * complete
            instead = *flags, _without(ranged, other, failed), _without(request, other, failed)
            raise Refusal(f"{cause}, and its column {other.label} says which arrived", *instead)
    for other in others:
        failed = sorted(cell for cell in other.blanks if cell.lower() in FAILURES)
        if complete and names.is_set_on_arrival(other.name) and set(other.values) != other.blanks:
            failed = sorted(
                other.blanks - ({"-1", "-1.0"} if names.is_of_a_copy(other.name) else set())
            )
        if failed:
            shown = f"{cause}: its column {other.label} has {failed[0] or 'empty cells'}"
            raise Refusal(shown, _without(ranged, other, failed), _without(request, other, failed))


def _failed(other: Beside) -> list[str]:
    """If the column is a flag of arrival, its values that mean a loss."""
    kind = names.kind_of_flag(other.name)
    if not kind or not all(bit(value) for value in other.values if value):
        return []
    return [value for value in other.values if bit(value) == ("0" if kind == "heard" else "1")]


def _without(request: Request, other: Beside, failed: list[str]) -> Request:
    if len(rest := other.values.keys() - failed) == 1:
        return request.where(Filter(other.label, rest.pop()))
    return request.where(*(Filter(other.label, value, equal=False) for value in failed))


def _disorder(numbers: Numbers, groups: NDArray[np.uint16] | None = None) -> tuple[int, int]:
    """Within the groups: the steps that do not rise, and those that do not rise by 1."""
    steps = np.diff(numbers)
    if groups is not None:
        order = np.argsort(groups, kind="stable")
        steps = np.diff(numbers[order])[np.diff(groups[order]) == 0]
    if np.sum(steps == -1) > np.sum(steps == 1):  # newest first
        steps = -steps
    return int(np.sum(steps <= 0)), int(np.sum(steps != 1))


def _ends(numbers: Numbers) -> tuple[int, int]:
    return int(numbers.min()), int(numbers.max())

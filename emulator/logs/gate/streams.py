"""Are the rows those of one link, and not of several senders or receivers?"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.logs import names
from emulator.logs.column import Column, bit, floats
from emulator.logs.evidence import Numbers, Rows, ends
from emulator.logs.gate import scale
from emulator.logs.request import Filter, Offer, Refusal, listed, short

_AT_BREAKS = "changes only where the counter breaks off"


class Disorder(NamedTuple):
    falls: int  # steps that do not rise
    breaks: int  # steps that do not rise by 1


def check_columns(rows: Rows) -> None:
    """A column divides the log if the numbers are more orderly within each of its values."""
    kept = scale.within(rows.numbers, rows.request.span or ends(rows.numbers))
    numbers = rows.numbers[kept]  # a range may pick one stream by itself
    overall = _disorder(numbers)
    for other in rows.others if overall.breaks else ():
        values = len(other.values)
        if not 1 < values <= other.rows / 2 or names.may_differ_in_copies(other.name):
            continue
        if names.is_stream(other.name):
            within = _disorder(numbers, other.codes[kept])
            if within.falls < overall.falls or within.breaks < overall.breaks:
                raise _divided(rows, other)
        elif _divides(numbers, other.codes[kept], values, overall):
            raise _divided(rows, other)


def _divides(numbers: Numbers, codes: NDArray[np.uint16], values: int, overall: Disorder) -> bool:
    """With no name to go by, its values must take turns and leave next to no disorder."""
    # Many values part a few copies by chance.
    most_values = len(numbers) / 4 if overall.falls >= len(numbers) / 2 else 16
    if overall.falls < 4 or values > min(most_values, len(numbers) / 4):
        return False
    within = _disorder(numbers, codes)
    take_turns = np.count_nonzero(np.diff(codes)) > 2 * values
    matters = overall.falls >= len(numbers) / 4 or within.breaks < 0.75 * overall.breaks
    return bool(take_turns and matters and within.falls <= overall.falls / 20)


def check_breaks(rows: Rows, restarts: int) -> list[str]:
    """A column that changes only where the counter falls or leaps may name the sender.

    Not so a measurement, a count of the runs, or any column beside one that shows a single sender.
    """
    steps = np.diff(rows.numbers) // (rows.step or 1)
    falls = steps * np.sign(np.sign(steps).sum()) < 0
    notes, suspects = [], []
    for other in rows.others if restarts or not rows.sent else ():
        name = other.last.rpartition("=")[0] or other.name  # a word such as sf=7 carries its own
        is_date = names.counts_no_packets(name) or re.search(r"\d[-/]\d+[-/]\d", other.last)
        adapts = names.is_of_radio_or_payload(name)  # as it may after an outage
        breaks = falls & bool(restarts) if adapts else falls | (abs(steps) > 4 * scale.NEAR)
        has_few = 1 < len(other.values) <= other.rows / 2
        if has_few and not is_date and breaks[np.diff(other.codes) != 0].all():
            notes.append(f"column {other.label} {_AT_BREAKS}, and is taken to name no sender")
            values = sorted(floats(value.rpartition("=")[2] for value in other.values))
            counts_runs = values in ([*range(restarts + 1)], [*range(1, restarts + 2)])
            if not (values and (adapts or counts_runs or any(value % 1 for value in values))):
                suspects.append(other)
    if suspects and not any(names.is_sender(it.name) and len(it.values) == 1 for it in rows.others):
        raise _divided(rows, *suspects, how=f"{_AT_BREAKS}, and ")
    return notes


def check_flags(rows: Rows) -> None:
    for other in rows.others:
        several = len(other.values.keys() - {""}) > 1 and 2 * len(other.values) <= len(rows.flags)
        # A column such as "link 2" may hold another link's flags.
        is_flag = all(map(bit, other.values)) and not re.search("(?i)stream|flow|id", other.name)
        if names.is_stream(other.name) and several and not is_flag:
            raise _divided(rows, other)


def check_repeats(rows: Rows, numbers: Numbers) -> list[str]:
    """Where most rows repeat a number, something must show that they are copies of one packet."""
    values = scale.distinct(numbers)
    repeats = len(numbers) - len(values)
    if not repeats:
        return []
    note = f"{repeats:,} repeated"
    varying = [other for other in rows.others if len(other.values) != 1]
    if by := next((other for other in varying if names.tells_copies_apart(other.name)), None):
        return [f"{note}, as its column {by.label} tells: one copy is enough"]
    if rows.request.span:
        return [note]
    cause = f"{repeats:,} of its {len(numbers):,} rows repeat a number: it mixes streams or runs"
    is_counter = rows.is_vouched_for or not rows.others
    goes_round = scale.turns(numbers) >= max(2, len(numbers) / 6) and repeats >= 0.45 * len(numbers)
    if goes_round or (repeats > len(values) and not is_counter):
        raise rows.no_counter(cause)
    copies = np.bincount(np.searchsorted(values, numbers))
    may_hide_losses = copies.min() < copies.max() and not scale.missing(numbers)
    has_signal = any(names.may_differ_in_copies(other.name) for other in varying)
    if repeats > len(values) and may_hide_losses and not has_signal:
        raise Refusal(cause, Offer(rows.ranged(ends(numbers)), "one copy of a packet is enough"))
    return [note]


def mixed(rows: Rows, error: scale.Mixed) -> Refusal:
    """With the column that divides the streams, or else the range of the largest."""
    numbers = rows.numbers
    columns = [other for other in rows.others if 1 < len(other.values) <= len(numbers) / 3]
    breaks = {other: _disorder(numbers, other.codes).breaks for other in columns}
    if breaks and min(breaks.values()) < 0.75 * _disorder(numbers).breaks:
        return _divided(rows, min(breaks, key=breaks.__getitem__))
    values = scale.distinct(numbers)
    ranges = np.split(values, np.flatnonzero(np.diff(values) > scale.NEAR**2) + 1)
    largest = Offer(rows.request.but(span=ends(max(ranges, key=len))), "the largest is meant")
    return rows.no_counter(str(error), *([largest] if len(ranges) > 1 else []))


def _divided(rows: Rows, by: Column, *alike: Column, how: str = "") -> Refusal:
    # Of a capture's requests and replies, the replies are fewer, and show the losses.
    counts = np.bincount(by.codes)
    offers = [] if rows.is_vouched_for else list(rows.alternatives)
    for value in sorted(by.by_frequency[:2], key=lambda value: counts[by.values[value]]):
        chosen = rows.request.where(Filter(by.label, value))
        offers.append(Offer(chosen, f"only {by.label}={short(value)} is meant"))
    if how or rows.flags:
        joined = rows.request.ignoring(by.label, *(other.label for other in alike))
        offers.append(Offer(joined, "they are all one link"))
    values = f"{len(by.values):,} values: {listed(by.values, 4)}"
    return Refusal(f"it mixes several streams: column {by.label} {how}has {values}", *offers)


def _disorder(numbers: Numbers, groups: NDArray[np.uint16] | None = None) -> Disorder:
    steps = np.diff(numbers)
    if groups is not None:
        order = np.argsort(groups, kind="stable")
        steps = np.diff(numbers[order])[np.diff(groups[order]) == 0]
    if np.sum(steps == -1) > np.sum(steps == 1):  # newest first
        steps = -steps
    return Disorder(falls=int(np.sum(steps <= 0)), breaks=int(np.sum(steps != 1)))

"""Did every row arrive? A log may have a row for each packet sent, and a column for its fate.

Only the user knows what such a column means, so the log is refused with both readings.
"""

import re
from typing import NamedTuple

from emulator.logs import names
from emulator.logs.column import Column, bit, floats
from emulator.logs.evidence import Numbers, Rows, ends
from emulator.logs.gate import scale
from emulator.logs.request import Filter, Offer, Refusal, Span, listed, short


class Signs(NamedTuple):
    """What the log as a whole shows."""

    missing: int  # numbers with no row; a log of all packets sent has none
    all_measured: bool  # every row has what only an arrival gives, such as a signal strength
    in_doubt: bool  # it shows no loss at all, and has so few columns that each should be explained


def check(rows: Rows, numbers: Numbers) -> None:
    request, sent, missing = rows.request, rows.sent or ends(numbers), scale.missing(numbers)
    all_measured = any(map(_proves_arrival, rows.others))
    is_narrow = len(rows.others) <= 8 and not request.pattern
    signs = Signs(missing, all_measured, is_narrow and sent == ends(numbers) and not all_measured)
    suspects: dict[Column, list[str]] = {}  # each with the values that may mark a loss
    for find in _flags, _failure_words, _missing_measurements, _unexplained:
        for other in rows.others:
            if failed := find(other, signs):
                suspects.setdefault(other, failed)
    tallies = [other for other in rows.others if not missing and _is_tally(other, rows)]
    if not suspects and not tallies:
        return
    labels = dict.fromkeys(other.label for other in [*suspects, *tallies])
    all_arrived = Offer(request.ignoring(*labels), "every row is a packet that arrived")
    if not suspects:
        cause = f"its column {tallies[0].label} has totals, and does not say which were lost"
        raise Refusal(f"no number is missing, but {cause}", all_arrived)
    other, failed = next(iter(suspects.items()))
    offers = _if_lost(rows, sent, other, failed)
    is_plain = other.blanks or any(map(names.is_success, other.values)) or _flags(other, signs)
    if len(other.values) == 2 and not is_plain and not _failure_words(other, signs):
        offers += _if_lost(rows, sent, other, [*other.values.keys() - failed])
    offers.insert(0 if all_measured and missing else len(offers), all_arrived)
    cause = f"it may have rows for lost packets: its column {other.label} has"
    raise Refusal(f"{cause} {short(failed[0]) or 'blanks'}", *offers)


def check_missing_rows(rows: Rows, losses: bytes) -> list[str]:
    """Flags show no loss that has no row."""
    for other in rows.others:
        if names.is_counter(other.name) and (other.numbers_spanned or 0) > other.rows:
            cause = f"its column {other.label} skips numbers, which have no row"
            if 1 in losses or rows.request.filters or rows.request.pattern:
                return [cause]
            counter = rows.request.but(kind="seq").counting_by(other.label)
            raise Refusal(f"no flag shows a loss, but {cause}", counter)
    return []


def _if_lost(rows: Rows, sent: Span, other: Column, lost: list[str]) -> list[Offer]:
    """Leave those rows out or, as a counter that restarts has no one range, mark them."""
    rest = [Filter(other.label, value) for value in other.values.keys() - lost]
    filters = rest if len(rest) == 1 else [Filter(other.label, it, equal=False) for it in lost]
    pattern = f"^({'|'.join(map(re.escape, lost))})$"
    marking = rows.request.but(kind="trace", column=other.label, pattern=pattern, span=None)
    links = rows.ranged(sent).where(*filters), marking
    marks = listed([value or "a blank" for value in lost], 3)
    return [Offer(it, f"{marks} in column {other.label} marks a loss", sent.length) for it in links]


def _proves_arrival(other: Column) -> bool:
    measures = names.is_signal(other.name) or names.is_time_of_arrival(other.name)
    return measures and bool(re.search(r"\d", other.last)) and not other.blanks


def _flags(other: Column, signs: Signs) -> list[str]:
    kind = names.kind_of_flag(other.name)
    # Beside gaps, "lost" may speak of the packet before.
    tells = not signs.missing or (kind == "heard" and not names.may_be_a_header_bit(other.name))
    if not (kind and tells and all(bit(value) for value in other.values if value)):
        return []
    return [value for value in other.values if bit(value) == ("0" if kind == "heard" else "1")]


def _failure_words(other: Column, signs: Signs) -> list[str]:
    failed = sorted(filter(names.says_failure, other.marks))
    is_a_label = all(map(names.says_failure, other.head)) and len(other.values) <= len(failed)
    is_loose = signs.missing or names.is_of_radio_or_payload(other.name)
    hints = not signs.all_measured and (not is_loose or any(map(names.says_no_reply, failed)))
    tells = hints or (not signs.missing and any(map(names.is_failure, failed)))
    if not failed or not (names.is_status(other.name) or (tells and not is_a_label)):
        return []
    rest = [value for value in other.values if not names.is_success(value)]
    return list(dict.fromkeys(failed + (rest if len(rest) < len(other.values) else other.blanks)))


def _missing_measurements(other: Column, signs: Signs) -> list[str]:
    if not names.is_set_on_arrival(other.name):
        return []
    if signs.missing:
        tells = names.is_round_trip(other.name) and other.head.count("") > signs.missing
        return other.blanks if tells and not signs.all_measured else []
    if signs.all_measured and names.may_differ_in_copies(other.name):
        return [blank for blank in other.blanks if floats([blank])]  # not each gateway hears all
    return other.blanks


def _unexplained(other: Column, signs: Signs) -> list[str]:
    """Where no number is missing: the blanks among numbers, or the rarer of a few states."""
    values, is_status = other.values, names.is_status(other.name)
    are_flags = all(bit(value) for value in values if value)
    if signs.missing or names.is_of_radio_or_payload(other.name):
        return []
    are_few = 1 < len(values) <= min(8 if is_status else 3, other.rows - 1)
    if is_status and are_few:
        tells = are_flags or any(map(names.is_success, values)) or not signs.all_measured
    elif other.head[0] in other.blanks and other.head.count(other.head[0]) == 1:
        tells = signs.in_doubt and len(other.blanks) > 1  # a difference has none in the first row
    else:
        are_states = are_few and (are_flags or not any(re.search(r"\d", it) for it in values))
        tells = signs.in_doubt and (are_states or bool(other.blanks and floats(other.head)))
    if not tells or (names.is_stream(other.name) and not is_status):
        return []
    if len(values) != 2 and other.blanks:
        return other.blanks
    return sorted(other.by_frequency, key=names.is_success, reverse=True)[1:]


def _is_tally(other: Column, rows: Rows) -> bool:
    """Whether it counts the packets lost in each row's test, or those received of so many sent."""
    sends_so_many = any(names.is_sent(sent.name) and len(sent.values) == 1 for sent in rows.others)
    is_count = names.kind_of_flag(other.name) == "heard" and not names.may_be_counter(rows.name)
    counts = names.is_tally(other.name) or (is_count and sends_so_many)
    return counts and len(set(floats([*other.head, *other.values]))) > 1

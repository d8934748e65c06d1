"""Did every row arrive? A log may have a row for each packet sent, and a column for its fate."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from emulator.logs import names
from emulator.logs.column import Column, bit, is_value
from emulator.logs.evidence import Numbers, Rows, ends
from emulator.logs.gate import scale
from emulator.logs.request import Filter, Offer, Refusal, Request, listed, short


class Signs(NamedTuple):
    """What the log as a whole shows."""

    missing: int  # numbers with no row; a log of all packets sent has none
    all_measured: bool  # every row has a signal strength or a round trip, so it arrived


def check(rows: Rows, numbers: Numbers) -> None:
    signs = Signs(scale.missing(numbers), any(map(_is_measured_in_every_row, rows.others)))
    span = rows.request.span or ends(numbers)
    has = "it has rows for lost packets" if signs.missing else "it has a row for each packet sent"

    def leaving_out(other: Column, failed: list[str], condition: str = "") -> list[Offer]:
        arrived = without(rows.request, other, failed)
        return [Offer(arrived.but(span=sent), condition, span.length) for sent in (span, None)]

    for other in rows.others:
        kind = names.kind_of_flag(other.name)
        # Beside gaps, "lost" may speak of the packet before.
        tells = not signs.missing or (kind == "heard" and not names.may_be_a_header_bit(other.name))
        if tells and (failed := failed_flags(other)):
            flags = rows.request.but(kind=kind, column=other.label, span=None)
            offers = Offer(flags, slots=span.length), *leaving_out(other, failed)
            raise Refusal(f"{has}, and its column {other.label} says which arrived", *offers)
    for find in _failure_words, _placeholders:
        for other in rows.others:
            if failed := find(other, signs):
                cause = f"{has}: its column {other.label} has {short(failed[0]) or 'empty cells'}"
                raise Refusal(cause, *leaving_out(other, failed))
    if signs.missing:
        return
    for other in rows.others:
        if _is_tally(other, rows):
            cause = f"no number is missing, but its column {other.label} counts packets"
            raise Refusal(f"{cause}: totals do not say which were lost")
        is_unknown = span == ends(numbers) and not signs.all_measured and not rows.request.pattern
        if _is_status(other, signs):
            cause = f"{has}, as its column {other.label} suggests ({listed(other.values, 4)})"
        elif is_unknown and _may_be_outcome(other):
            cause = (
                f"no number is missing, so the loss is 0 unless its column {other.label} says "
                f"which packets arrived ({listed(other.values or other.head, 4)})"
            )
        else:
            continue
        failed, condition = _likely_failed(other)
        raise Refusal(cause, *leaving_out(other, failed, condition))


def check_missing_rows(rows: Rows, losses: bytes) -> list[str]:
    """Flags show no loss that has no row."""
    for other in rows.others:
        if names.is_counter(other.name) and (other.numbers_spanned or 0) > other.rows:
            cause = f"its column {other.label} skips numbers, which have no row"
            if 1 in losses or rows.request.filters:
                return [cause]
            counter = Offer(rows.request.but(kind="seq", column=other.label))
            raise Refusal(f"no flag shows a loss, but {cause}", counter)
    return []


def failed_flags(other: Column) -> list[str]:
    """If the column is a flag of arrival, its values that mean a loss."""
    kind = names.kind_of_flag(other.name)
    if not kind or not all(bit(value) for value in other.values if value):
        return []
    return [value for value in other.values if bit(value) == ("0" if kind == "heard" else "1")]


def without(request: Request, other: Column, failed: list[str]) -> Request:
    if len(rest := other.values.keys() - failed) == 1:
        return request.where(Filter(other.label, rest.pop()))
    return request.where(*(Filter(other.label, value, equal=False) for value in failed))


def _failure_words(other: Column, signs: Signs) -> list[str]:
    failed = sorted(filter(names.says_failure, other.marks))
    if names.is_status(other.name):
        is_telling = bool(failed)
    elif all(map(names.says_failure, other.head)) and len(other.values) <= len(failed):
        is_telling = False  # a label that every row has
    elif signs.missing:
        is_telling = not signs.all_measured and any(map(names.says_no_reply, failed))
    else:
        is_telling = any(map(names.is_failure, failed)) or bool(failed and not signs.all_measured)
    if not is_telling:
        return []
    if any(map(names.is_success, other.values)):  # then no other word is one
        return failed + [v for v in other.values if v not in failed and not names.is_success(v)]
    return failed + [mark for mark in _blanks(other) if mark not in failed]


def _placeholders(other: Column, signs: Signs) -> list[str]:
    """The cells of a column such as rtt that hold no measurement."""
    if not names.is_set_on_arrival(other.name):
        return []
    blanks = _blanks(other)
    if signs.missing:
        is_telling = names.is_round_trip(other.name) and other.head.count("") > signs.missing
        return blanks if is_telling and not signs.all_measured else []
    # Of several gateways, not each hears each packet.
    return [] if signs.all_measured and names.may_differ_in_copies(other.name) else blanks


def _blanks(other: Column) -> list[str]:
    """Its marks, if they stand among measurements and cannot be measurements themselves."""
    measured = [cell for cell in [*other.head, other.last] if cell not in other.marks]
    if not measured and other.values.keys() <= other.marks:
        return []
    sizes = [abs(number) for number in _floats(measured)]
    is_signal = names.is_signal(other.name)
    blanks = []
    for mark in sorted(other.marks):
        match _floats([mark]):
            case [0]:
                is_level = is_signal or names.is_round_trip(other.name)
                is_blank = is_level and min(sizes, default=0) >= 10
            case [-1]:
                is_blank = not is_signal and min(_floats(measured), default=0) >= 0
            case _:
                is_blank = True
        if is_blank:
            blanks.append(mark)
    return blanks


def _floats(cells: Iterable[str]) -> list[float]:
    return [float(cell) for cell in cells if re.fullmatch(r"-?\d+(\.\d*)?", cell)]


def _is_measured_in_every_row(other: Column) -> bool:
    is_level = names.is_signal(other.name) or names.is_round_trip(other.name)
    return is_level and bool(_floats(other.head)) and not _blanks(other)


def _is_tally(other: Column, rows: Rows) -> bool:
    if names.is_tally(other.name):
        return len(set(_floats([*other.head, *other.values]))) > 1
    is_count = names.kind_of_flag(other.name) == "heard" and not names.is_time(other.name)
    is_per_packet = names.may_be_counter(rows.name) or names.is_of_radio_or_payload(other.name)
    has_sent = any(re.search(r"(?i)sent|transmitted", name) for name in rows.header)
    varies = len(other.values) > 1 and all(map(str.isdecimal, other.values))
    return is_count and has_sent and varies and not is_per_packet


def _is_status(other: Column, signs: Signs) -> bool:
    if not names.is_status(other.name) or not 1 < len(other.values) <= min(8, other.rows - 1):
        return False
    return not signs.all_measured or all(map(bit, other.values))


def _may_be_outcome(other: Column) -> bool:
    """Whether nothing explains a column of two or three states, or of numbers with blanks."""
    if names.is_of_radio_or_payload(other.name) or names.is_stream(other.name):
        return False
    if 1 < len(other.values) <= 3 and len(other.values) < other.rows:
        are_words = not any(re.search(r"\d", value) for value in other.values)
        if are_words or all(bit(value) for value in other.values if value):
            return True
    return bool(_blanks(other)) and any(map(is_value, set(other.head) - other.marks))


def _likely_failed(other: Column) -> tuple[list[str], str]:
    """The values that would mean a loss, and the condition on which they do."""
    if len(other.values) != 2 and (blanks := _blanks(other)):
        return blanks, f"if {short(blanks[0]) or 'an empty cell'} marks a loss"
    commonest_first = other.by_frequency
    arrived = next(filter(names.is_success, commonest_first), commonest_first[0])
    failed = [value for value in commonest_first if value != arrived]
    return failed, f"if only {short(arrived) or 'an empty cell'} marks an arrival"

"""Did every row arrive? A log may have a row for each packet sent, and a column for its fate."""

import re
from typing import NamedTuple

from emulator.logs import names
from emulator.logs.column import Column, bit, floats
from emulator.logs.evidence import Numbers, Rows, ends
from emulator.logs.gate import scale
from emulator.logs.request import Filter, Offer, Refusal, Request, listed, short


class Signs(NamedTuple):
    """What the log as a whole shows."""

    missing: int  # numbers with no row; a log of all packets sent has none
    all_measured: bool  # every row has what only an arrival gives, such as a signal strength


def check(rows: Rows, numbers: Numbers) -> None:
    signs = Signs(scale.missing(numbers), any(map(_proves_arrival, rows.others)))
    sent = rows.request.span or ends(numbers)
    has = "it has rows for lost packets" if signs.missing else "it has a row for each packet sent"

    def leaving_out(other: Column, failed: list[str], condition: str = "") -> list[Offer]:
        arrived = without(rows.request, other, failed)
        return [Offer(arrived.but(span=span), condition, sent.length) for span in (sent, None)]

    for other in rows.others:
        kind = names.kind_of_flag(other.name)
        # Beside gaps, "lost" may speak of the packet before.
        tells = not signs.missing or (kind == "heard" and not names.may_be_a_header_bit(other.name))
        if tells and (failed := failed_flags(other)):
            flags = rows.request.but(kind=kind, column=other.label, span=None)
            offers = Offer(flags, slots=sent.length), *leaving_out(other, failed)
            raise Refusal(f"{has}, and its column {other.label} says which arrived", *offers)
    for find in _failure_words, _missing_measurements:
        for other in rows.others:
            if failed := find(other, signs):
                cause = f"{has}: its column {other.label} has {short(failed[0]) or 'empty cells'}"
                raise Refusal(cause, *leaving_out(other, failed))
    if signs.missing:
        return
    # A wide table, or the words of a line, are bound to have columns that nothing explains.
    is_narrow = len(rows.others) <= 8 and not rows.request.pattern
    is_in_doubt = is_narrow and sent == ends(numbers) and not signs.all_measured
    for other in rows.others:
        if _is_tally(other, rows):
            cause = f"no number is missing, but its column {other.label} has totals"
            raise Refusal(f"{cause}, which do not say which packets were lost")
        values = listed(other.values or other.head, 4)
        if _is_status(other, signs):
            cause = f"{has}, as its column {other.label} suggests ({values})"
        elif is_in_doubt and _may_be_outcome(other):
            cause = f"the loss is 0, unless its column {other.label} says which arrived ({values})"
        else:
            continue
        if _is_either_way_round(other):
            raise Refusal(
                f"{cause}; read #{other.label} with trace: if 1 is a loss, or else heard:"
            )
        raise Refusal(cause, *leaving_out(other, *_likely_failed(other)))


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


def _proves_arrival(other: Column) -> bool:
    measures = names.is_signal(other.name) or names.is_time_of_arrival(other.name)
    return measures and bool(re.search(r"\d", other.last)) and not other.blanks


def _failure_words(other: Column, signs: Signs) -> list[str]:
    failed = sorted(filter(names.says_failure, other.marks))
    if names.is_status(other.name):
        tells = bool(failed)
    elif all(map(names.says_failure, other.head)) and len(other.values) <= len(failed):
        tells = False  # a label that every row has
    elif not signs.missing and any(map(names.is_failure, failed)):
        tells = True
    elif signs.missing or names.is_of_radio_or_payload(other.name):
        tells = not signs.all_measured and any(map(names.says_no_reply, failed))
    else:
        tells = not signs.all_measured and bool(failed)
    if not tells:
        return []
    others = other.blanks
    if any(map(names.is_success, other.values)):  # then no other word is one
        others = [value for value in other.values if not names.is_success(value)]
    return list(dict.fromkeys(failed + others))


def _missing_measurements(other: Column, signs: Signs) -> list[str]:
    if not names.is_set_on_arrival(other.name):
        return []
    if signs.missing:
        tells = names.is_round_trip(other.name) and other.head.count("") > signs.missing
        return other.blanks if tells and not signs.all_measured else []
    if signs.all_measured and names.may_differ_in_copies(other.name):
        return [blank for blank in other.blanks if floats([blank])]  # not each gateway hears all
    return other.blanks


def _is_tally(other: Column, rows: Rows) -> bool:
    """Whether it counts the packets lost in each row's test, or those received of so many sent."""
    if len(set(floats([*other.head, *other.values]))) < 2:
        return False
    sends_so_many = any(names.is_sent(sent.name) and len(sent.values) == 1 for sent in rows.others)
    is_count = names.kind_of_flag(other.name) == "heard" and not names.may_be_counter(rows.name)
    return names.is_tally(other.name) or (is_count and sends_so_many)


def _is_status(other: Column, signs: Signs) -> bool:
    if not names.is_status(other.name) or not 1 < len(other.values) <= min(8, other.rows - 1):
        return False
    is_plain = all(map(bit, other.values)) or any(map(names.is_success, other.values))
    return is_plain or not signs.all_measured


def _may_be_outcome(other: Column) -> bool:
    """Whether nothing explains a column of two or three states, or of numbers with blanks."""
    if names.is_of_radio_or_payload(other.name) or names.is_stream(other.name):
        return False
    if other.head[0] in other.blanks and other.head.count(other.head[0]) == 1:
        return len(other.blanks) > 1  # a difference from the row before has none in the first
    if 1 < len(other.values) <= 3 and len(other.values) < other.rows:
        are_words = not any(re.search(r"\d", value) for value in other.values)
        if are_words or all(bit(value) for value in other.values if value):
            return True
    return bool(other.blanks and floats(other.head))


def _is_either_way_round(other: Column) -> bool:
    """Of 0 and 1, only a status that is mostly 1 gives reason to think that 1 is the arrival."""
    if not other.values or not all(map(bit, other.values)):
        return False
    return not (names.is_status(other.name) and bit(other.by_frequency[0]) == "1")


def _likely_failed(other: Column) -> tuple[list[str], str]:
    """The values that would mean a loss, and the condition on which they do."""
    if len(other.values) != 2 and other.blanks:
        return other.blanks, f"if {short(other.blanks[0]) or 'an empty cell'} marks a loss"
    commonest_first = other.by_frequency
    arrived = next(filter(names.is_success, commonest_first), commonest_first[0])
    failed = [value for value in commonest_first if value != arrived]
    return failed, f"if only {short(arrived) or 'an empty cell'} marks an arrival"

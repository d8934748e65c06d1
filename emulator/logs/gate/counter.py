"""Is the column that was read the sender's counter, and not a time, a row number or a label?"""

import numpy as np

from emulator.logs import names
from emulator.logs.evidence import Numbers, Rows, ends
from emulator.logs.gate import outcomes, scale
from emulator.logs.request import Offer, Refusal, check_length, short

_YEAR_2001, _YEAR_2039 = 10**9, 22 * 10**8  # in seconds since 1970


def is_vouched_for(rows: Rows) -> bool:
    """Whether the user or the header says that it is the counter, and not only its place."""
    return bool(rows.request.column or rows.request.pattern) or names.is_counter(rows.name)


def check_name(rows: Rows) -> None:
    request, name = rows.request, short(rows.name)
    if names.is_time(rows.name) and not (request.column and request.span):
        cause = f"its column {name} is a time, not a counter"
    elif is_vouched_for(rows):
        return
    elif named := next(filter(names.is_counter, rows.header), None):
        cause = f"its column {short(named)} is not the first"
    elif names.numbers_a_capture(rows.name):
        cause = f"its column {name} numbers the rows, not the packets sent"
    else:
        return
    raise Refusal(cause + rows.listing, *rows.alternatives)


def check_cells(rows: Rows) -> None:
    numbers, request = rows.numbers, rows.request
    if rows.unread:
        cause = f"{rows.unread.quoted(rows.unit)}, not a sequence number"
        raise Refusal(cause, *rows.alternatives)
    if len(numbers) < (1 if request.span else 2):
        cause = "it needs at least two sequence numbers, one to a line"
        raise Refusal(cause + ("" if request.pattern else rows.listing), *rows.alternatives)
    lowest, highest = ends(numbers)
    if len(numbers) > 4 and highest <= 1:
        flags = Offer(request.but(kind="trace", span=None), "if 1 marks a loss")
        cause = "it holds only 0 and 1; recorded losses need trace:"
        raise Refusal(cause, *rows.alternatives, flags)
    if lowest == highest and len(numbers) > 1 and not (request.span and is_vouched_for(rows)):
        cause = f"every row has the number {lowest}, so that is no counter{rows.listing}"
        raise Refusal(cause, *rows.alternatives)
    if request.span:
        return
    if len(numbers) == 2:
        check_length(highest - lowest + 1)
    if not is_vouched_for(rows) and _wanders(numbers):
        raise Refusal("its numbers go up and down, as a measurement does", *rows.alternatives)
    units = 1, 10**3, 10**6, 10**9
    is_date = any(_YEAR_2001 * unit <= lowest and highest < _YEAR_2039 * unit for unit in units)
    if is_date and not names.is_counter(rows.name):
        offers = list(rows.alternatives)
        if 1 in np.diff(numbers):
            offers.append(Offer(request.but(span=ends(numbers)), "if it is one after all"))
        raise Refusal(f"{numbers[0]} looks like a time since 1970, not a counter", *offers)


def _wanders(numbers: Numbers) -> bool:
    """Not so a shuffled counter, or two that take turns: most of their values are neighbours."""
    is_dense = np.mean(np.diff(scale.distinct(numbers)) == 1) > 0.6
    return bool(scale.turns(numbers) >= max(3, len(numbers) / 4) and not is_dense)


def check_steps(rows: Rows, numbers: Numbers) -> list[str]:
    """However much is lost, a counter's commonest step is 1. A range that is given overrules."""
    steps = np.diff(scale.distinct(numbers))
    if len(steps) < 3 or np.mean(steps == 1) > 0.1:
        return []
    usual = int(np.quantile(steps, 0.25, method="lower"))
    like_usual = np.count_nonzero(abs(steps - usual) <= usual / 10)
    is_even = usual > 1 and like_usual >= max(3, 0.6 * len(steps))
    are_multiples = len(steps) >= 6 and np.gcd.reduce(steps) > 1
    ones_expected = len(steps) / steps.mean()  # of independent losses
    lacks_ones = ones_expected >= 6 and np.count_nonzero(steps == 1) < ones_expected / 10
    are_long = len(steps) >= 20 and steps.min() >= 5 and np.median(steps) > 100
    if not (is_even or are_multiples or lacks_ones or are_long):
        return []
    cause = f"its numbers rise by {usual:,} or so, as times do; a counter rises by 1"
    if rows.request.span:
        return [cause]
    raise Refusal(cause, *rows.alternatives)


def check_gaps(rows: Rows, numbers: Numbers) -> list[str]:
    """A gap that dwarfs the log is an outage, a wild number at one end, or a second stream."""
    values = scale.distinct(numbers)
    gaps = np.diff(values)
    if rows.request.span or len(gaps) < 2 or gaps.max() <= 255:
        return []
    widest = int(gaps.argmax())
    if widest in (0, len(gaps) - 1) and gaps[widest] > 10 * np.sort(gaps)[-2]:
        is_wild = numbers == (values[0] if widest == 0 else values[-1])
        raise wild(rows, scale.Wild(is_wild, ends(numbers[~is_wild])))
    after = rows.place(int(np.argmax(numbers == values[widest + 1])))
    gap = f"{gaps[widest] - 1:,} in a row are missing before {after}"
    if gaps[widest] > max(1000, 20 * len(values)):
        ranged = Offer(rows.request.but(span=ends(numbers)), "if they were lost")
        raise Refusal(f"{gap}: a second stream, or a wild number", ranged)
    return [gap] if gaps[widest] > len(values) else []


def check_rivals(rows: Rows, numbers: Numbers) -> None:
    """A first column with no gap may just number the rows, if another counts and has gaps."""
    is_the_receivers = not rows.request.column and names.is_set_on_arrival(rows.name)
    if len(numbers) < 4 or (is_vouched_for(rows) and not is_the_receivers):
        return
    is_gapless = scale.missing(numbers) == 0
    same_answer = None, len(rows.numbers), ends(numbers).length
    for other in rows.others:
        if names.may_be_time(other.name) or names.numbers_a_capture(other.name):
            continue
        is_likelier = names.may_be_counter(other.name) and names.may_number_rows(rows.name)
        if (is_gapless or is_likelier) and other.numbers_spanned not in same_answer:
            raise Refusal(
                f"its first column (#1) may only number the rows: column {other.label} counts "
                "too, and skips other numbers",
                *rows.alternatives,
                Offer(rows.request.but(column=other.label)),
            )


def wild(rows: Rows, error: scale.Wild) -> Refusal:
    """With a flag such as crc_ok that marks the wild rows, or else the range of the rest."""
    offers = []
    for other in rows.others:
        if failed := outcomes.failed_flags(other):
            is_marked = np.isin(other.codes, [other.values[value] for value in failed])
            if is_marked[error.is_wild].all():
                offers.append(Offer(outcomes.without(rows.request, other, failed)))
    row = int(error.is_wild.argmax())
    return Refusal(
        f"{rows.place(row)} has the wild number {rows.numbers[row]}",
        *offers,
        *([] if is_vouched_for(rows) else rows.alternatives),
        Offer(rows.request.but(span=error.rest)),
    )

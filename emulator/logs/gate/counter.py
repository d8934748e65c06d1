"""Is the column that was read the sender's counter, and not a time, a row number or a label?"""

import numpy as np

from emulator.logs import names
from emulator.logs.evidence import Numbers, Rows, ends
from emulator.logs.gate import scale
from emulator.logs.request import MEANING, TRY_A_PATTERN, Filter, Offer, Refusal, short

_DATES = [(10**9 * unit, 22 * 10**8 * unit) for unit in (1, 10**3, 10**6, 10**9)]  # 2001 to 2039


def check_name(rows: Rows) -> None:
    request, name = rows.request, short(rows.name)
    if names.is_time(rows.name) and not (request.column and (request.span or rows.step)):
        cause = f"its column {name} is a time, not a counter"
    elif not rows.is_vouched_for and (named := next(filter(names.is_counter, rows.header), None)):
        cause = f"its column {short(named)} is not the first"
    elif not rows.is_vouched_for and names.numbers_a_capture(rows.name):
        cause = f"its column {name} numbers the rows, not the packets sent"
    else:
        return
    raise rows.no_counter(f"{cause}{rows.listing}; {TRY_A_PATTERN}")


def check_cells(rows: Rows) -> None:
    numbers, request = rows.numbers, rows.request
    if len(numbers) < (1 if request.span else 2):
        raise rows.no_counter(f"it needs at least two sequence numbers, one a line{rows.listing}")
    lowest, highest = ends(numbers)
    if len(numbers) > 4 and highest <= 1:
        flags = [Offer(request.but(kind=kind, span=None), it) for kind, it in MEANING.items()]
        raise rows.no_counter("it holds only 0 and 1, so that is no counter", *flags)
    if lowest == highest and len(numbers) > 1 and not (request.span and rows.is_vouched_for):
        raise rows.no_counter(f"every row has the number {lowest}{rows.listing}")
    if rows.bits and highest >> rows.bits:
        raise Refusal(f"{rows.place(int(numbers.argmax()))} has {highest}, too large for #bits")
    if request.span or rows.step or rows.bits:
        return
    # In a shuffled counter, or two that take turns, most values are neighbours.
    wanders = not rows.is_vouched_for and scale.turns(numbers) >= max(3, len(numbers) / 4)
    if wanders and np.mean(np.diff(scale.distinct(numbers)) == 1) <= 0.6:
        raise rows.no_counter("its numbers go up and down, as a measurement does")
    if any(a <= lowest and highest < z for a, z in _DATES) and not names.is_counter(rows.name):
        cause = f"{numbers[0]} looks like a time since 1970, not a counter"
        raise rows.no_counter(cause, *_stepping(rows, np.diff(numbers)))
    if not (rows.name or rows.others or request.pattern) and _are_delivery_times(numbers):
        cause = "its numbers look like the times of a Mahimahi trace, which records no losses"
        raise Refusal(f"{cause}; #step=1 says that they are a counter")


def _are_delivery_times(numbers: Numbers) -> bool:
    """Milliseconds start near 0 and never fall. They repeat, or keep a pace, or lie far apart."""
    steps, span = np.diff(numbers), ends(numbers)
    if steps.min() < 0 or span.first > max(1000, span.length):
        return False
    if np.sum(steps == 0) >= max(3, np.count_nonzero(steps) / span.length * len(steps) / 6):
        return not _are_copies(numbers)
    changes = abs(np.diff(steps))[steps[:-1] >= 3]
    is_sparse = np.median(steps) >= 8 and (0 in steps or np.sum(steps == 1) < 8)
    is_spaced = len(changes) >= 40 and (np.mean(changes <= 1) > 0.8 or is_sparse)
    return bool(is_spaced and np.gcd.reduce(steps) == 1)


def _are_copies(numbers: Numbers) -> bool:
    """Copies have a ceiling, unlike random times. Unlike paced ones, they also flank gaps."""
    values, copies = np.unique(numbers, return_counts=True)
    if not scale.missing(values):  # then only a smooth pace tells times
        return bool(np.sum(abs(np.diff(copies[:-1])) > 1) > len(values) / 25)
    *_, just_below, at_ceiling = np.bincount(copies)
    flanks = (copies[:-1] + copies[1:] > 2)[np.isin(np.diff(values), (2, 3, 4))]
    has_ceiling = at_ceiling**2 >= 6 * max(just_below, 3)
    return bool(at_ceiling == len(values) or (has_ceiling and flanks.sum() > len(flanks) / 5))


def check_steps(rows: Rows, numbers: Numbers) -> list[str]:
    """However much is lost, a counter's commonest step is 1. A range or a step overrules."""
    steps = np.diff(scale.distinct(numbers))
    if rows.step or len(steps) < 3 or np.mean(steps == 1) > 0.1:
        return []
    usual, common = int(np.quantile(steps, 0.25, method="lower")), int(np.gcd.reduce(steps))
    is_even = usual > 1 and np.sum(abs(steps - usual) <= usual / 10) >= max(3, 0.6 * len(steps))
    ones_expected = len(steps) / steps.mean()  # of independent losses
    lacks_ones = ones_expected >= 6 and np.sum(steps == 1) < ones_expected / 10
    are_long = len(steps) >= 20 and steps.min() >= 5 and np.median(steps) > 100
    if not (is_even or (len(steps) >= 6 and common > 1) or lacks_ones or are_long):
        return []
    cause = f"its numbers rise by {usual:,} or so, as times do; a counter rises by 1"
    if rows.request.span:
        return [cause]
    raise rows.no_counter(cause, *(_stepping(rows, steps) if common > 1 else []))


def _stepping(rows: Rows, steps: Numbers) -> list[Offer]:
    step = int(np.gcd.reduce(steps))
    offer = Offer(rows.request.where(Filter("step", str(step))), f"each packet adds {step}")
    return [offer] if step in steps else []


def check_gaps(rows: Rows, numbers: Numbers) -> list[str]:
    """A gap that dwarfs the log is an outage, a wild number at one end, or a second stream."""
    gaps = np.diff(values := scale.distinct(numbers))
    if rows.request.span or len(gaps) < 2 or gaps.max() <= 255:
        return []
    widest = int(gaps.argmax())
    if widest in (0, len(gaps) - 1) and gaps[widest] > 10 * np.sort(gaps)[-2]:
        row = int(np.argmax(numbers == values[0 if widest == 0 else -1]))
        raise scale.Wild(rows.place(row), rows.numbers[row], numbers[numbers != numbers[row]])
    after = rows.place(int(np.argmax(numbers == values[widest + 1])))
    gap = f"{gaps[widest] - 1:,} in a row are missing before {after}"
    if gaps[widest] > max(1000, 20 * len(values)):
        ranged = Offer(rows.ranged(ends(numbers)), "they were lost")
        raise Refusal(f"{gap}: a second stream, or a wild number", ranged)
    return [gap] if gaps[widest] > len(values) else []


def check_rivals(rows: Rows, numbers: Numbers) -> None:
    """A first column with no gap may just number the rows, if another counts and has gaps."""
    is_the_receivers = not rows.request.column and names.is_set_on_arrival(rows.name)
    if len(numbers) < 4 or (rows.is_vouched_for and not is_the_receivers):
        return
    is_gapless = scale.missing(numbers) == 0
    same_answer = None, len(rows.numbers), ends(numbers).length
    for other in rows.others:
        is_likelier = names.may_be_counter(other.name) and names.may_number_rows(rows.name)
        is_rival = not names.counts_no_packets(other.name) and (is_gapless or is_likelier)
        if is_rival and other.numbers_spanned not in same_answer:
            cause = f"its first column may only number the rows: column {other.label} counts too"
            raise rows.no_counter(cause, *map(rows.request.counting_by, (other.label, "1")))

"""The gate, through which every reading passes. It refuses a log if a line or a column that its
reader left unexplained might record losses. Each check raises a Refusal, or returns notes.
"""

from emulator.logs import names
from emulator.logs.evidence import Probes, Rows, ends
from emulator.logs.gate import counter, outcomes, probes, scale, streams
from emulator.logs.request import MEANING, TRY_A_PATTERN, Offer, Reading, Refusal


def accept(evidence: Probes | Rows) -> Reading:
    if isinstance(evidence, Probes):
        return probes.accept(evidence)
    if evidence.request.kind != "seq":
        return _accept_flags(evidence)
    counter.check_name(evidence)
    if cell := evidence.unread:
        cause = f"{cell.quoted(evidence.unit)}, not a sequence number; {TRY_A_PATTERN}"
        raise evidence.no_counter(cause)
    counter.check_cells(evidence)
    streams.check_columns(evidence)
    try:
        return _accept_counter(evidence)
    except scale.Mixed as error:
        raise streams.mixed(evidence, error) from None
    except scale.Wild as error:
        rest = Offer(evidence.ranged(error.rest), "that number is corrupt")
        raise evidence.no_counter(str(error), rest) from None


def _accept_counter(rows: Rows) -> Reading:
    span = rows.sent
    numbers, restarts, notes = scale.follow(rows.numbers, rows.place, span, rows.step, rows.bits)
    if span and restarts:
        unranged = Offer(rows.request.but(span=None), "its runs are to be joined")
        raise Refusal("the counter restarts, so no one range was sent", unranged)
    if len(numbers):
        notes += streams.check_breaks(rows, restarts)
        notes += counter.check_steps(rows, numbers)
        notes += counter.check_gaps(rows, numbers)
        notes += streams.check_repeats(rows, numbers)
        counter.check_rivals(rows, numbers)
        outcomes.check(rows, numbers)
    else:
        notes.append(f"no number is in that range: they span {ends(rows.numbers)}")
    return Reading(scale.losses(numbers, span or ends(numbers)), (*notes, *rows.notes))


def _accept_flags(rows: Rows) -> Reading:
    request = rows.request
    if not rows.flags:
        raise Refusal(f"it holds no {'rows' if request.pattern else '0/1 values'}{rows.listing}")
    streams.check_flags(rows)
    if (kind := names.kind_of_flag(rows.name)) not in (None, request.kind) and not request.pattern:
        ones = request.but(column=request.column or "1", pattern="(?i)^[1ty]")
        offers = Offer(request.but(kind=kind), MEANING[kind]), Offer(ones, MEANING[request.kind])
        raise Refusal(f"its column's name says that {MEANING[kind]}", *offers)
    if request.pattern and "1" not in rows.flags:
        rows.notes.append("nothing matches the pattern")
    meaning = b"\0\1" if request.kind == "trace" else b"\1\0"
    losses = rows.flags.encode().translate(bytes.maketrans(b"01", meaning))
    return Reading(losses, (*rows.notes, *outcomes.check_missing_rows(rows, losses)))

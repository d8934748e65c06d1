"""The gate, through which every reading passes. It accepts one only if nothing that its reader
left unexplained could change the answer. Each check raises a Refusal, or returns notes.
"""

from emulator.logs import names
from emulator.logs.column import is_value
from emulator.logs.evidence import Evidence, Probes, Rows, ends
from emulator.logs.gate import counter, outcomes, runs, scale, streams
from emulator.logs.request import Offer, Reading, Refusal, check_length, short


def accept(evidence: Evidence) -> Reading:
    if isinstance(evidence, Probes):
        reading = runs.accept(evidence)
    elif evidence.request.kind == "seq":
        reading = _accept_counter(evidence)
    else:
        reading = _accept_flags(evidence)
    check_length(len(reading.losses))
    return reading


def _accept_counter(rows: Rows) -> Reading:
    span = rows.request.span
    counter.check_name(rows)
    counter.check_cells(rows)
    streams.check_columns(rows)
    try:
        course = scale.follow(rows.numbers, rows.place, span=span)
    except scale.Mixed as error:
        raise streams.mixed(rows, error) from None
    except scale.Wild as error:
        raise counter.wild(rows, error) from None
    numbers, notes = course.numbers, course.notes
    if span and course.restarts:
        unranged = Offer(rows.request.but(span=None))
        raise Refusal("the counter restarts, so no one range was sent", unranged)
    if len(numbers):
        notes += counter.check_steps(rows, numbers)
        notes += counter.check_gaps(rows, numbers)
        notes += streams.check_repeats(rows, numbers)
        counter.check_rivals(rows, numbers)
        outcomes.check(rows, numbers)
    else:
        first, last = ends(rows.numbers)
        notes.append(f"no number is in that range: they run from {first} to {last}")
    return Reading(scale.losses(numbers, span or ends(numbers)), (*notes, *rows.notes))


def _accept_flags(rows: Rows) -> Reading:
    request = rows.request
    as_counter = request.but(kind="seq")
    if rows.unread:
        cause = f"{rows.unread.quoted(rows.unit)}, not 0 or 1"
        if not is_value(rows.unread.text):
            raise Refusal(cause, *([] if request.column else [Offer(as_counter)]))
        raise Refusal(
            f"{rows.unit} {rows.unread.number} has {short(rows.unread.text)}, not 0 or 1. Times, "
            "as in a Mahimahi delivery trace, do not record losses, and sequence numbers need seq:",
            Offer(as_counter, "if they number the packets that arrived"),
        )
    if not rows.flags:
        raise Refusal(f"it holds no 0/1 values{rows.listing}")
    streams.check_flags(rows)
    if (kind := names.kind_of_flag(rows.name)) not in (None, request.kind):
        meant, read_as = ("received", "lost") if kind == "heard" else ("lost", "received")
        raise Refusal(
            f"in a column named {short(rows.name)} 1 means {meant}, "
            f"but {request.kind}: reads it as {read_as}",
            Offer(request.but(kind=kind)),
        )
    meaning = b"\0\1" if request.kind == "trace" else b"\1\0"
    losses = rows.flags.encode().translate(bytes.maketrans(b"01", meaning))
    return Reading(losses, (*rows.notes, *outcomes.check_missing_rows(rows, losses)))

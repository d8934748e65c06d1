"""Do a tool's lines account for every probe? Its runs against one host are joined end to end."""

from collections import Counter

import numpy as np

from emulator.logs.evidence import Numbers, Probes, Run, Total
from emulator.logs.gate import scale
from emulator.logs.request import Filter, Offer, Reading, Refusal, Span, check_length, listed

_LAP = 2**16
_MOST_NOTES = 3


class _Unaccounted(Exception):
    """The lines do not tell what the total counts."""


def accept(probes: Probes) -> Reading:
    if probes.request.kind != "seq":
        raise Refusal(f"it is the output of {probes.tool}", Offer(probes.request.but(kind="seq")))
    runs = _chosen(probes)
    if len(runs) > 1 and not runs[-1].numbers and not runs[-1].total and not runs[-1].unread:
        runs.pop()  # it had only begun when the file was saved
    outages = _outages(probes, runs)
    losses = bytearray(b"\1" * outages[0])
    notes: list[str] = []
    for run in runs:
        where = f"run {run.position}: " if len(runs) > 1 else ""
        try:
            reading = _accept_run(probes, run)
        except _Unaccounted as error:
            raise Refusal(f"{where}{error}{_rate_instead(runs)}") from None
        except Refusal as refusal:
            raise Refusal(f"{where}{refusal}", *refusal.offers) from None
        check_length(len(losses) + len(reading.losses) + outages[run.position])
        losses += reading.losses + b"\1" * outages[run.position]
        notes += (where + note for note in reading.notes)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more such notes"]
    return Reading(bytes(losses), (*_notes_on_all(probes, runs, bool(outages)), *notes))


def _outages(probes: Probes, runs: list[Run]) -> Counter[int]:
    """After each run, the probes of runs that could not start, if the loop shows how many."""
    outages: Counter[int] = Counter()
    sizes = {run.total.sent for run in runs if run.total}
    if probes.unsent and len(runs) > 1 and len(sizes) == 1 and not probes.request.filters:
        size = sizes.pop()
        check_length(size * len(probes.unsent))
        for unsent in probes.unsent:
            outages[min(unsent.runs_before, runs[-1].position)] += size
    return outages


def _notes_on_all(probes: Probes, runs: list[Run], counts_unsent: bool) -> list[str]:
    notes = []
    if len(runs) > 1:
        notes.append(f"{len(runs):,} runs, joined")
        if untotalled := sum(not run.total for run in runs):
            notes.append(f"{untotalled:,} of them have no total, and may have lost more at the end")
        if probes.unsent:
            fate = "count as lost" if counts_unsent else "are left out"
            first = probes.unsent[0].line.quoted()
            notes.append(f"{len(probes.unsent):,} more could not start, and {fate} ({first})")
    if late := sum(run.late for run in runs):
        notes.append(f"{late:,} of the losses had a reply, which came too late")
    if not probes.numbered and (errors := sum(run.errors for run in runs if run.total)):
        notes.append(f"{errors:,} of the losses are error replies, which ping counts as received")
    return notes


def _chosen(probes: Probes) -> list[Run]:
    """The runs that #run=N and #host=NAME keep. They must be of one host."""
    request, runs = probes.request, probes.runs
    for rule in request.filters:
        key = rule.key.lower()
        unfiltered = request.but(filters=tuple(f for f in request.filters if f != rule))
        if key not in ("run", "host"):
            raise Refusal(f"this log has no {rule.key} to choose by", Offer(unfiltered))
        values = [run.host if key == "host" else str(run.position) for run in runs]
        if "" in values and len(runs) > 1:
            raise Refusal(f"run {runs[values.index('')].position} does not name its host")
        runs = [run for run, value in zip(runs, values, strict=True) if rule.keeps(value)]
        if not runs:
            raise Refusal(f"it has no {key} {rule.value} (it has {listed(dict.fromkeys(values))})")
    hosts = list(dict.fromkeys(run.host for run in runs if run.host))
    if len(hosts) > 1:
        offers = (
            Offer(request.where(Filter("host", host)), "for one of them") for host in hosts[:3]
        )
        raise Refusal(f"it holds several hosts (it has {listed(hosts)})", *offers)
    return list(runs)


def _accept_run(probes: Probes, run: Run) -> Reading:
    total, tool = run.total, probes.tool
    if run.unread and not _accounts_for_total(probes, run):
        cause = f"{run.unread.quoted()}, which is no reply and no failure that {tool} prints"
        raise Refusal(cause, *probes.alternatives)
    if not run.numbers and not total:
        raise Refusal(f"{tool} got no reply and printed no total", *probes.alternatives)
    if total and total.received > run.late + run.errors and not any(run.heard):
        if total == Total(1, 1):
            return Reading(b"\0")
        raise _Unaccounted("it has only totals, and does not say which packets were lost")
    if not any(run.heard) and not total:
        from_start = run.opened or (probes.numbered and min(run.numbers) <= run.first)
        if not from_start or scale.missing(np.array(run.numbers)):
            raise Refusal("it shows failures and no reply, as if the replies were filtered out")
    return _numbered(probes, run) if probes.numbered else _line_by_line(probes, run)


def _accounts_for_total(probes: Probes, run: Run) -> bool:
    """Then no other line can have been a probe that matters."""
    if not run.total:
        return False
    if probes.numbered:
        return run.heard.count(1) + run.errors >= run.total.received
    return len(run.heard) == run.total.sent


def _line_by_line(probes: Probes, run: Run) -> Reading:
    shown, heard = len(run.heard), run.heard.count(1)
    sent, received = run.total or Total(shown, heard)
    fits = heard <= received and shown - heard - run.errors <= sent - received
    notes = []
    if not run.opened and fits and 0 < shown < sent and heard < received:
        notes.append(f"an excerpt, of {sent:,} sent")
        sent = shown
    elif shown and not sent - 1 <= shown <= sent:  # Ctrl-C may cut the last probe short
        raise _Unaccounted(f"it shows {shown:,} probes, which contradicts {probes.tool}'s total")
    elif not heard <= received <= heard + run.errors:
        raise _Unaccounted(f"it shows {heard:,} replies, which contradicts {probes.tool}'s total")
    replies = np.array(run.numbers, np.int64)[np.frombuffer(run.heard, bool)]
    return Reading(scale.losses(replies, probes.request.span or Span(1, sent)), tuple(notes))


def _numbered(probes: Probes, run: Run) -> Reading:
    span = probes.request.span
    numbers = np.array(run.numbers, np.int64)
    first = _first_number(run)
    numbers, notes = _on_one_scale(probes, run, numbers % _LAP if probes.wraps else numbers, first)
    replies = scale.distinct(numbers[np.frombuffer(run.heard, bool)])
    repeats = run.heard.count(1) - len(replies) - run.duplicates
    if not run.total and repeats > len(replies) / 4:
        raise Refusal(
            f"{repeats:,} replies repeat a number and are not marked as duplicates: it mixes "
            f"several runs of {probes.tool}, and without their totals their losses do not show"
        )
    last = highest = int(numbers.max(initial=first))
    is_whole = run.opened
    if run.total:
        last, received = first + run.total.sent - 1, run.total.received - run.late
        unseen = received - len(replies) - run.errors
        is_whole = is_whole or unseen <= 0
        if probes.wraps and not is_whole:  # it may have wrapped before this part
            laps = max(0, last - highest) // _LAP * _LAP
            numbers, replies = numbers + laps, replies + laps
        cut_off = 0 if is_whole else int(numbers.min()) - first
        if highest > max(first, last) or len(replies) > received or unseen > cut_off:
            cause = f"it shows {len(replies):,} replies up to number {highest:,}, which contradicts"
            if not span:
                raise _Unaccounted(f"{cause} {probes.tool}'s total")
            notes.append(f"{cause} {probes.tool}'s total of {received:,}")
    if not is_whole and numbers.min() > first and not span:
        first = int(numbers.min())
        notes.append(f"an excerpt, from number {first:,}")
    return Reading(scale.losses(replies, span or Span(first, last)), tuple(notes))


def _first_number(run: Run) -> int:
    """Some pings count from 0 and some from 1. The numbers overrule the look of the lines."""
    early = run.numbers[:100]
    if 0 in early and max(early) < _LAP // 2:
        return 0
    if run.total and run.numbers and max(run.numbers) == run.total.sent:
        return 1
    return run.first


def _on_one_scale(
    probes: Probes, run: Run, numbers: Numbers, first: int
) -> tuple[Numbers, list[str]]:
    if not run.opened and not run.total:  # the lines may come from several runs
        try:
            course = scale.follow(numbers, lambda entry: f"line {run.lines[entry]}", widths=(16,))
        except scale.Mixed:
            raise Refusal(f"it mixes several runs of {probes.tool}; keep one") from None
        except scale.Wild as error:
            entry = int(error.is_wild.argmax())
            raise Refusal(f"line {run.lines[entry]} has the wild number {numbers[entry]}") from None
        return course.numbers, course.notes
    if not probes.wraps or numbers.max(initial=0) < _LAP // 16:
        return numbers, []
    steps = np.diff(numbers, prepend=first if run.opened else numbers[:1])
    wraps, goes_back = steps < -_LAP // 16, steps > _LAP - _LAP // 16
    laps = np.cumsum(wraps.astype(int) - goes_back)
    laps -= min(0, laps[0])
    return numbers + laps * _LAP, [scale.unwrapped(16)] if laps.any() else []


def _rate_instead(runs: list[Run]) -> str:
    totals = [run.total for run in runs if run.total]
    sent, received = sum(t.sent for t in totals), sum(t.received for t in totals)
    counts = f" ({sent:,} sent, {received:,} received)"
    if not 0 <= received <= sent or not sent or any(run.errors or not run.total for run in runs):
        return counts
    return f"{counts}; for independent losses at that rate, type {1 - received / sent:.6g}"

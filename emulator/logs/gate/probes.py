"""Do a tool's lines account for every probe? Its runs against one host are joined end to end."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np

from emulator.logs import names
from emulator.logs.evidence import Numbers, Probes, Run, Total
from emulator.logs.gate import scale
from emulator.logs.request import Filter, Offer, Reading, Refusal, Span, check_length, listed
from emulator.logs.text import shape

_LAP = 2**16
_MOST_NOTES = 3
_ENDS_THE_TOOL = re.compile(r"\^[CZ]|(\(\S+\) |PS )?(\[.+@.+\]|[^\s<]*)[$#>]( |$)")  # or a prompt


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
        except Refusal as refusal:
            raise Refusal(f"{where}{refusal}", *refusal.offers) from None
        except ValueError as error:  # the lines do not tell what the total counts
            raise Refusal(f"{where}{error}{_rate_instead(runs)}") from None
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
        for _, runs_before in probes.unsent:
            outages[min(runs_before, runs[-1].position)] += size
    return outages


def _notes_on_all(probes: Probes, runs: list[Run], counts_unsent: bool) -> list[str]:
    notes = []
    if len(runs) > 1:
        notes.append(f"{len(runs):,} runs, joined")
        if untotalled := sum(not run.total for run in runs):
            notes.append(f"{untotalled:,} of them have no total, and may have lost more at the end")
        if probes.unsent:
            fate = "count as lost" if counts_unsent else "are left out"
            first = probes.unsent[0][0].quoted()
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
        if key not in ("run", "host"):
            raise Refusal(f"a tool's output takes #host and #run, and has no {rule.key}")
        values = [run.host if key == "host" else str(run.position) for run in runs]
        if "" in values and len(runs) > 1:
            raise Refusal(f"run {runs[values.index('')].position} does not name its host")
        runs = [run for run, value in zip(runs, values, strict=True) if rule.keeps(value)]
        if not runs:
            raise Refusal(f"it has no {key} {rule.value} (it has {listed(dict.fromkeys(values))})")
    hosts = list(dict.fromkeys(run.host for run in runs if run.host))
    if len(hosts) > 1:
        offers = (Offer(request.where(Filter("host", it)), f"{it} is meant") for it in hosts[:3])
        raise Refusal(f"it holds several hosts (it has {listed(hosts)})", *offers)
    return list(runs)


def _accept_run(probes: Probes, run: Run) -> Reading:
    total, tool = run.total, probes.tool
    # Where the lines account for the total, no other can have been a probe that matters.
    has_all_replies = total and run.heard.count(1) + run.errors >= total.received
    is_complete = has_all_replies if probes.numbered else total and len(run.heard) == total.sent
    if run.unread and not is_complete:
        cause = f"{run.unread.quoted()}, which is no reply and no failure that {tool} prints"
        raise Refusal(cause, *probes.alternatives)
    if not run.numbers and not total:
        raise Refusal(f"{tool} got no reply and printed no total", *probes.alternatives)
    if total and total.received > run.late + run.errors and not any(run.heard):
        if total == Total(1, 1):
            return Reading(b"\0")
        if len(set(run.numbers)) > total.sent - total.received:
            raise Refusal(f"it shows no reply, which contradicts {tool}'s total")
        raise ValueError("it has only totals, and does not say which packets were lost")
    if not any(run.heard) and not total:
        from_start = run.opened or (probes.numbered and min(run.numbers) <= run.first)
        if not from_start or scale.missing(np.array(run.numbers)):
            raise Refusal("it shows failures and no reply, as if the replies were filtered out")
    reading = _numbered(probes, run) if probes.numbered else _line_by_line(probes, run)
    return reading if total or probes.request.span else _with_tail(probes, run, *reading)


def _with_tail(probes: Probes, run: Run, losses: bytes, notes: tuple[str, ...]) -> Reading:
    """With no total, and no later number to show a gap, each line at the end may be a loss."""
    its_own = takewhile(lambda line: not _ENDS_THE_TOOL.match(line.text), run.tail)
    tail = [line for line in its_own if len(shape(line.text)) > 1 and "%" not in line.text]
    shapes = Counter(shape(line.text) for line in tail)
    failures = {it for it in tail if names.says_failure(it.text) or "ping: " in it.text}
    suspects = [it for it in tail if it in failures or shapes[shape(it.text)] > 1]
    if not suspects:
        return Reading(losses, (*notes, *(f"{it.quoted()}, which is left out" for it in tail[:1])))
    first, offers = _first_number(run) if run.opened else min(run.numbers), []
    for length, which in (len(losses) + len(suspects), "each"), (len(losses), "none"):
        ranged = probes.request.but(span=Span(first, first + length - 1))
        offers.append(Offer(ranged, f"{which} is a lost probe", length))
    cause = f"{len(suspects):,} of the lines after its last probe may be losses"
    raise Refusal(f"{cause} ({suspects[0].quoted()})", *offers)


def _line_by_line(probes: Probes, run: Run) -> Reading:
    shown, heard = len(run.heard), run.heard.count(1)
    sent, received = run.total or Total(shown, heard)
    fits = heard <= received and shown - heard - run.errors <= sent - received
    notes = []
    if not run.opened and fits and 0 < shown < sent and heard < received:
        notes.append(f"an excerpt, of {sent:,} sent")
        sent = shown
    elif shown and not sent - 1 <= shown <= sent:  # Ctrl-C may cut the last probe short
        raise ValueError(f"it shows {shown:,} probes, which contradicts {probes.tool}'s total")
    elif not heard <= received <= heard + run.errors:
        raise ValueError(f"it shows {heard:,} replies, which contradicts {probes.tool}'s total")
    replies = np.array(run.numbers, np.int64)[np.frombuffer(run.heard, bool)]
    return Reading(scale.losses(replies, probes.request.span or Span(1, sent)), tuple(notes))


def _numbered(probes: Probes, run: Run) -> Reading:
    span, first = probes.request.span, _first_number(run)
    numbers, notes = _on_one_scale(probes, run, first)
    replies = scale.distinct(numbers[np.frombuffer(run.heard, bool)])
    repeats = run.heard.count(1) - len(replies) - run.duplicates
    if not run.total and repeats > len(replies) / 4:
        cause = f"{repeats:,} replies repeat a number: it mixes several runs of {probes.tool}"
        raise Refusal(f"{cause}, and without their totals their losses do not show")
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
                raise ValueError(f"{cause} {probes.tool}'s total")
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


def _on_one_scale(probes: Probes, run: Run, first: int) -> tuple[Numbers, list[str]]:
    numbers = np.array(run.numbers, np.int64)
    if probes.wraps:
        numbers %= _LAP
    if not run.opened and not run.total:  # the lines may come from several runs
        numbers, _, notes = scale.follow(
            numbers, lambda at: f"line {run.lines[at]}", span=None, step=0, bits=0, narrowest=16
        )
        return numbers, notes
    if not probes.wraps or not len(numbers):
        return numbers, []
    numbers, bits = scale.unwrap_at(np.append(first if run.opened else numbers[0], numbers), 16)
    return numbers[1:] + _LAP * (numbers[1] < 0), [scale.UNWRAPPED.format(16)] if bits else []


def _rate_instead(runs: list[Run]) -> str:
    totals = [run.total for run in runs if run.total]
    sent, received = sum(t.sent for t in totals), sum(t.received for t in totals)
    if not 0 <= received <= sent or not sent or any(run.errors or not run.total for run in runs):
        return f" ({sent:,} sent, {received:,} received)" if totals else ""
    condition = "if the total is right and the losses are independent"
    return f"; {condition}, type {1 - received / sent:.6g} ({sent - received:,}/{sent:,} lost)"

"""The page of a live run, and its report. Both show the same plots."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from statistics import fmean

from emulator.air.coordinator import SIDES
from emulator.analysis.verdict import AGREES
from emulator.live.report import sentences
from emulator.live.results.live_folder import Change, FlowRow, LiveSummary, Row
from emulator.report.chart import Axis, Chart
from emulator.report.html import render
from emulator.results.output import Document
from emulator.scenario.links import LINKS

MOST_POINTS, MOST_MARKS, MOST_LISTED = 600, 60, 200
SHORTEST_AXIS = 10  # seconds
# Each plot's axis, and the columns of its solid and its dashed line.
_OF_FLOWS = {
    "Goodput": ("Mbit/s", "goodput_mbit_s", "model_mbit_s"),
    "One-way delay": ("ms", "delay_ms", "delay_p99_ms"),
    "Queues": ("packets", "queued", None),
}
_OF_AIR = {
    "Coded slots": ("% of those sent", "coded_share"),
    "Late slots": ("% of those busy", "late_share"),
}
CAPTIONS = {
    "Goodput": "Dashed: the model, for saturated flows of full packets (approximate with bursts).",
    "One-way delay": "The mean, from application to application. Dashed: the 99th percentile.",
    "Queues": "Packets that wait at each transmitter for a frame.",
    "Coded slots": "Transmissions that are an XOR, or another combination.",
    "Late slots": "Slots that this host began over a slot late. They erase nothing.",
}


def control_page(schemes: Sequence[str], traces: Sequence[str]) -> str:
    return render(
        "live.html", __package__, schemes=schemes, traces=traces, links=LINKS, captions=CAPTIONS
    )


def panel(summary: LiveSummary, rows: Sequence[Row], changes: Sequence[Change]) -> Document:
    """All that the page refreshes."""
    tables = sentences.flow_table(summary), sentences.scheme_table(summary)
    return {
        "scenario": summary.scenario,
        "setting": sentences.heading(summary),
        "now": sentences.now_line(rows[-1]) if rows else "Starting…",
        "warnings": " ".join(sentences.live_faults(summary) + summary.warnings),
        "plots": list(_plots(rows, changes).values()),
        "tables": render("live_tables.html", __package__, tables=tables),
    }


def report_page(summary: LiveSummary, rows: Iterable[Row], changes: Sequence[Change]) -> str:
    is_bad = sentences.live_faults(summary) or summary.failure
    agrees = not summary.warnings and all(s.verdict == AGREES for s in summary.schemes.values())
    return render(
        "live_report.html",
        __package__,
        mood="bad" if is_bad else "good" if agrees else "plain",
        verdict=sentences.verdict_lines(summary) + summary.warnings,
        setting=sentences.heading(summary),
        pace=sentences.pace_line(summary),
        tables=(sentences.flow_table(summary), sentences.scheme_table(summary)),
        plots=_plots(_thinned(rows, summary.elapsed_s), changes),
        captions=CAPTIONS,
        changes=sentences.change_table(changes[:MOST_LISTED]) if changes else None,
        unlisted=max(0, len(changes) - MOST_LISTED),
    )


def _plots(rows: Sequence[Row], changes: Sequence[Change]) -> dict[str, str]:
    times = [row.seconds for row in rows]
    first = 0 if not times or times[0] < 2 else times[0]
    span = first, max([first + SHORTEST_AXIS, *times[-1:]])
    shown = [change for change in changes if change.seconds >= first][-MOST_MARKS:]
    events, last = [], -span[1]
    for change in shown:  # labels that would overlap are left out
        has_room = change.seconds - last > (span[1] - span[0]) / 35
        last = change.seconds if has_room else last
        events.append((change.seconds, sentences.change_words(change)[:30] * has_room))

    charts = {}
    for title, (unit, *columns) in _OF_FLOWS.items():
        charts[title] = chart = Chart(Axis("seconds", span), Axis(unit, [0, 1]), (540, 250))
        for side in SIDES:
            for kind, column in zip(("solid", "dashed"), filter(None, columns), strict=False):
                chart.add(kind, side, times, [getattr(getattr(row, side), column) for row in rows])
    for title, (unit, column) in _OF_AIR.items():
        charts[title] = chart = Chart(Axis("seconds", span), Axis(unit, [0, 2]), (540, 250))
        shares = (getattr(row, column) for row in rows)
        chart.add("solid", "all subcarriers", times, [share and 100 * share for share in shares])
    for chart in charts.values():
        chart.events = events
    return {title: chart.image() for title, chart in charts.items()}


def _thinned(rows: Iterable[Row], seconds: float) -> list[Row]:
    """A long run's rows, averaged in groups."""

    def means(records: Iterable[Sequence[float | None]]) -> list[float | None]:
        known = ([v for v in column if v is not None] for column in zip(*records, strict=True))
        return [fmean(values) if values else None for values in known]

    thinned = []
    for _, group in groupby(rows, lambda row: row.seconds * MOST_POINTS // max(seconds, 1)):
        some = list(group)
        coded, late, lateness = means(row[2:5] for row in some)
        sides = (FlowRow(*means(getattr(row, side) for row in some)) for side in SIDES)
        thinned.append(Row(*some[-1][:2], coded, late, lateness, *sides))
    return thinned

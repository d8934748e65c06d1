"""A sweep's figures, sized for one column of a paper: each measure against the first axis."""

import io
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emulator.report import style
from emulator.report.figures.x_axis import MOST_TICKS, XAxis, axis_name, short, value_text
from emulator.report.palette import look
from emulator.results.output import Document
from nodes.protocol.messages import SIDES

Axes = Sequence[Sequence[str]]  # the keys of each
WIDTH, DPI, LETTERS = 3.5, 300, 16.6  # in inches, and then in dots and letters to the inch
MOST_GROUPS = 24
FOR_A_COLUMN = dict.fromkeys(("font.size", "axes.titlesize", "figure.labelsize"), 8) | {
    "legend.columnspacing": 0.9,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.3,
    "legend.labelspacing": 0.25,
    "lines.markeredgewidth": 0.8,
    "lines.markerfacecolor": "none",  # schemes that are level must not hide each other
}
LINES: dict[str, Document] = {
    "exact": style.EXACT | {"linewidth": 1.0},
    "model, at least": {"linestyle": "-.", "linewidth": 1.0},
    "model, at most": {"linestyle": "-.", "linewidth": 1.0},
    "measured only": {"linestyle": (0, (4, 1.5)), "linewidth": 0.7},
    "bound for ST's schemes": {"linestyle": ":", "linewidth": 1.5},
}
EXACT, AT_LEAST, AT_MOST, JOINED, BOUND = LINES


class Measure(NamedTuple):
    name: str
    label: str
    columns: dict[str, str]  # of the rows, by the title of their panel


def measures(rows: Sequence[Document], baseline: str) -> Iterator[Measure]:
    """Those that the rows have. Where a cap makes one leave something out, its label says so."""
    capped, late = (any(row[key] for row in rows) for key in ("max_frame", "feedback_delay"))
    delays = {side: f"delay_{side}_mean" for side in SIDES}
    for name, label, with_cap, columns in (
        ("mean", "mean frame size B (slots)", "outages left out", {"": "mean"}),
        ("gain", f"slots saved on {short(baseline)}", "an outage counts as the cap", {"": "gain"}),
        ("goodput", "goodput (packets a slot)", "", {"": "goodput"}),
        ("delay", "mean delay (slots)", "undelivered packets left out", delays),
        ("used", "mean used slots", "outages left out", {"": "used_mean"} if late else {}),
        ("outage", "outage", "", {"": "outage"} if capped else {}),
    ):
        known = {k: it for k, it in columns.items() if any(r.get(it) is not None for r in rows)}
        if known or name == "mean":
            label += f",\n{with_cap}" if capped and with_cap else ""
            yield Measure(name, label, known or columns)


@style.own_settings(FOR_A_COLUMN)
def files(measure: Measure, axes: Axes, rows: Sequence[Document]) -> dict[str, bytes]:
    """The figure as a png and a pdf."""
    figure, found = draw(measure, axes, rows), {}
    for kind in "png", "pdf":
        style.save(figure, file := io.BytesIO(), kind, DPI)
        figure.set_layout_engine("none")  # it is laid out now, which took half of the time
        found[kind] = file.getvalue()
    return found


def draw(measure: Measure, axes: Axes, rows: Sequence[Document]) -> style.Figure:
    """The values on the other axes give panels. Each row holds its whole scenario too."""
    x, groups = XAxis.of(axes[0], rows), dict[tuple[str, ...], list[Document]]()
    for row in rows:
        groups.setdefault(tuple(value_text(keys, row) for keys in axes[1:]), []).append(row)
    shown = []
    for values, group in list(groups.items())[:MOST_GROUPS]:
        title = [f"{axis_name(k)} = {short(v)}" for k, v in zip(axes[1:], values, strict=True)]
        shown += [([*title, flow], group, column) for flow, column in measure.columns.items()]
    across = 1 if len(shown) < 4 else 2 if len(shown) <= 8 else 4
    if len(measure.columns) == 2:
        across = max(across, 2)
    elif len(axes) > 2 and (last := len({values[-1] for values in groups})) <= 4:
        across = last  # a table of panels, with a column for each value of the last axis
    schemes = list(dict.fromkeys(row["scheme"] for row in rows))
    figure, panels = _panels([title for title, _, _ in shown], across, schemes)
    drawn = set()
    for panel, (_, group, column) in zip(panels, shown, strict=True):
        drawn |= _draw_panel(panel, x, schemes, group, column)
        x.lay_out(panel, MOST_TICKS if across == 1 else MOST_TICKS // 2)
    y_label = measure.label
    if measure.name == "outage":  # logarithmic down to one frame, and then 0
        least = 10.0 ** -math.ceil(math.log10(1 + max(row["frames"] for row in rows)))
        panels[0].set_yscale("symlog", linthresh=least, linscale=0.5)
        panels[0].set_ylim(-least / 3, 1.5)
    elif measure.name == "mean" and x.is_log and _made_log(panels):
        y_label = y_label.replace(")", "), log scale", 1)
    x_label = style.literal(x.label) + ", log scale" * x.is_log
    if len(groups) > MOST_GROUPS:
        x_label += f"\n(the first {MOST_GROUPS} of {len(groups):,} settings)"
    if len(shown) == 1:
        panels[0].set(xlabel=x_label, ylabel=y_label)
    else:
        figure.supxlabel(x_label)
        figure.supylabel(y_label, multialignment="center")
    lines = {kind: line for kind, line in LINES.items() if kind in drawn}
    columns = _legend_columns([*schemes, *lines], figure.get_figwidth())
    style.add_legend(figure, schemes, lines, columns)
    return figure


def _panels(
    titles: list[list[str]], across: int, schemes: list[str]
) -> tuple[style.Figure, list[style.Axes]]:
    """Up to three abreast fit the column, unless their titles or the schemes' names are long."""
    longest = max(len(line) for title in titles for line in title)
    width = max(
        WIDTH * (1 + across // 4),
        across * (longest + 5) / LETTERS,
        (max(map(len, schemes)) + 5) / LETTERS,
    )
    down, legend = math.ceil(len(titles) / across), len(schemes) / _legend_columns(schemes, width)
    height = (2.5 if len(titles) == 1 else 1.6) + (0.6 + 0.13 * legend) / down
    figure, panels = style.panels(down, across, (width / across, height), shared=True)
    for panel, title in zip(panels, titles, strict=False):
        panel.set_title("\n".join(filter(None, title)))
    for spare in range(len(titles), len(panels)):
        panels[spare].remove()
        panels[spare - across].tick_params(labelbottom=True)
    return figure, panels[: len(titles)]


def _made_log(panels: list[style.Axes]) -> bool:
    """Give the y-axis a log scale, if its values grow threefold."""
    low, high = style.Bbox.union([panel.dataLim for panel in panels]).intervaly
    if not 0 < 3 * low < high:
        return False
    style.log_scale(panels[0].set_yscale)
    panels[0].autoscale()
    ticks = (n * 10**power for power in range(6) for n in (1, 1.2, 1.5, 2, 3, 4, 5, 7))
    within = [tick for tick in ticks if low <= tick <= high]
    within = within[:: 1 + len(within) // MOST_TICKS]
    panels[0].set_yticks(within, [f"{tick:g}" for tick in within])
    return True


def _legend_columns(labels: list[str], width: float) -> int:
    def letters(columns: int) -> int:
        return sum(max(map(len, some)) + 5 for some in np.array_split(labels, columns))

    fitting = [n for n in range(1, len(labels) + 1) if letters(n) <= LETTERS * width]
    return min(fitting, key=lambda n: math.ceil(len(labels) / n), default=1)


def _draw_panel(
    panel: style.Axes, x: XAxis, schemes: list[str], rows: Sequence[Document], column: str
) -> set[str]:
    """Returns the kinds of line that it drew."""
    kinds = set()

    def plot(kind: str, colour: str, at: Sequence[float], y: Sequence[float | None]) -> None:
        """None leaves a gap, and a value between two gaps is no line."""
        if any(None not in pair for pair in pairwise(y)):
            panel.plot(at, np.array(y, float), color=colour, zorder=1.5, **LINES[kind])
            kinds.add(kind)

    for index, scheme in enumerate(schemes):
        own = {x.place(row): row for row in rows if row["scheme"] == scheme}
        colour, at = look(scheme, schemes).colour, sorted(own.keys() & x.numbers.values())
        lines = _model([own[place] for place in at], column)
        if None in lines[EXACT]:
            lines[JOINED] = [own[place].get(column) for place in at]
        for kind, values in lines.items():
            plot(kind, colour, at, values)
        # Under a name the schemes stand side by side, each with a dash for its exact value.
        turn, turns = (0, 1) if "scheme" in x.keys else (index, len(schemes))
        half = x.room / (2 * turns)
        aside = {place: place + (2 * turn + 1 - turns) * half for place in x.names.values()}
        for place in own.keys() & aside:
            for kind, values in _model([own[place]] * 2, column).items():
                plot(kind, colour, [aside[place] - half, aside[place] + half], values)
        seen = [[row.get(column + end) for end in ("", "_low", "_high")] for row in own.values()]
        style.draw_measured(panel, scheme, [aside.get(it, it) for it in own], seen, schemes)
    if all(row.get(column) is None for row in rows):  # as when every frame is an outage
        panel.text(0.5, 0.5, "nothing to measure", ha="center", transform=panel.transAxes)
    panel.update_datalim([(x.place(row), 0) for row in rows], updatey=False)
    panel.autoscale(axis="x")
    bounds = {x.place(row): row.get(f"bound_{column}") for row in rows}
    at = sorted(bounds.keys() & x.numbers.values())
    plot(BOUND, "black", at, [bounds[place] for place in at])
    for place in bounds.keys() & x.names.values():
        plot(BOUND, "black", [place - x.room / 2, place + x.room / 2], [bounds[place]] * 2)
    return kinds


def _model(rows: Sequence[Document], column: str) -> dict[str, list[float | None]]:
    """Its values, by kind of line. With lost feedback and a cap it gives only a limit."""
    model = [(row.get(f"exact_{column}"), row["outage_is_bound"]) for row in rows]
    return {
        EXACT: [None if is_limit else value for value, is_limit in model],
        AT_MOST if column == "outage" else AT_LEAST: [
            value if is_limit else None for value, is_limit in model
        ],
    }

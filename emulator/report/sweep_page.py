"""report.html for a sweep: each measure against the first value varied."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from emulator.analysis.verdict import AGREES
from emulator.report import style, tables, words
from emulator.report.html import embed, render
from emulator.results.output import Document
from emulator.scenario.scenario import typed

MOST_GROUPS = 24


@style.own_settings()
def sweep_page(
    rows: Sequence[Document],
    varied: Sequence[str],
    fixed: Document,
    failed: Sequence[str],
    faults: Sequence[str],
) -> str:
    across, *others = [key for key in varied if key != "scheme"] or ["scheme"]
    groups: dict[str, list[Document]] = {}
    for row in rows:
        groups.setdefault(", ".join(f"{key} = {typed(row[key])}" for key in others), []).append(row)
    measures = {"mean": "mean B (slots)", "goodput": "goodput (packets a slot)"}
    if "max_frame" in varied or fixed["max_frame"]:
        measures |= {"mean": "mean B within the cap", "outage": "outage"}
    plots = {
        title: {label: _plot(group, across, key, label) for key, label in measures.items()}
        for title, group in list(groups.items())[:MOST_GROUPS]
    }
    agreeing = sum(row["verdict"] == AGREES for row in rows)
    return render(
        "sweep.html",
        mood="bad" if failed or faults else "good" if agreeing == len(rows) else "plain",
        agreeing=agreeing,
        rows=len(rows),
        failed=failed,
        faults=faults,
        across=across,
        fixed=" ".join(words.flags(fixed)),
        plots=plots,
        unplotted=len(groups) - len(plots),
        table=tables.sweep_table(rows, varied),
    )


def _plot(rows: Sequence[Document], across: str, key: str, label: str) -> str:
    figure, (panel,) = style.panels(1, 1, (4.6, 3.5))
    values = list(dict.fromkeys(row[across] for row in rows))
    numeric = all(isinstance(value, int | float) for value in values)
    place = {value: value if numeric else index for index, value in enumerate(values)}
    if not numeric:
        names = [style.literal(PurePath(typed(value)).name[-30:]) for value in values]
        panel.set_xticks(range(len(values)), names, rotation=20, ha="right")
    logarithmic = key == "outage" and any(row[key] for row in rows)
    schemes = list(dict.fromkeys(row["scheme"] for row in rows))
    for scheme in schemes:
        line = sorted((r for r in rows if r["scheme"] == scheme), key=lambda r: place[r[across]])
        x = [place[row[across]] for row in line]
        exact: list[Any] = [row.get(f"exact_{key}") for row in line]
        panel.plot(x, exact, color=style.colour(scheme), **style.EXACT)
        seen = [
            (
                row[key] or None if logarithmic else row[key],
                row.get(f"{key}_low"),
                row.get(f"{key}_high"),
            )
            for row in line
        ]
        style.draw_measured(panel, scheme, x, seen)
    if logarithmic:
        panel.set(yscale="log", ylim=(0.1 / max(row["frames"] for row in rows), 1.4))
    panel.set(xlabel=across, ylabel=label)
    style.add_legend(figure, schemes, {}, 4)
    return embed(figure)

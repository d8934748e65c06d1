"""report.html for a sweep: each measure against the first value varied."""

from collections.abc import Sequence
from pathlib import PurePath

from emulator.analysis.verdict import AGREES, NO_MODEL, TOO_FEW
from emulator.report import sentences, tables
from emulator.report.chart import Axis, Chart
from emulator.report.html import render
from emulator.results.output import Document
from emulator.scenario.scenario import typed

MOST_GROUPS = 24


def sweep_page(
    rows: Sequence[Document],
    varied: Sequence[str],
    fixed: Document,
    failed: Sequence[str],
    faults: Sequence[str],
    warnings: Sequence[str],
) -> str:
    across, *others = [key for key in varied if key != "scheme"] or ["scheme"]
    groups: dict[str, list[Document]] = {}
    for row in rows:
        groups.setdefault(", ".join(f"{key} = {typed(row[key])}" for key in others), []).append(row)
    measures = {"mean": "mean B (slots)", "goodput": "goodput (packets a slot)"}
    if "max_frame" in varied or fixed["max_frame"]:
        measures |= {"mean": "mean B within the cap", "outage": "outage"}
    delays = {f"delay_{side}_mean": f"{side} delay (slots)" for side in ("primary", "secondary")}
    measures |= {key: label for key, label in delays.items() if any(row.get(key) for row in rows)}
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
        unjudged={
            kind: sum(row["verdict"] == kind for row in rows) for kind in (NO_MODEL, TOO_FEW)
        },
        failed=failed,
        faults=faults,
        warnings=warnings,
        across=across,
        bounds=any(row.get("outage_is_bound") for row in rows),
        fixed=" ".join(sentences.flags(fixed)),
        plots=plots,
        unplotted=len(groups) - len(plots),
        table=tables.sweep_table(rows, varied),
    )


def _plot(rows: Sequence[Document], across: str, key: str, label: str) -> str:
    values = list(dict.fromkeys(row[across] for row in rows))
    numeric = all(isinstance(value, int | float) for value in values)
    place = {value: value if numeric else index for index, value in enumerate(values)}
    names = [] if numeric else [PurePath(typed(value)).name[-24:] for value in values]
    x, y = Axis(across, whole=all(isinstance(v, int) for v in values), names=names), Axis(label)
    if key == "outage" and any(row[key] for row in rows):
        y = Axis(label, (0.1 / max(row["frames"] for row in rows), 1.4), log=True)
    chart = Chart(x, y, (380, 300))
    for scheme in dict.fromkeys(row["scheme"] for row in rows):
        line = sorted((r for r in rows if r["scheme"] == scheme), key=lambda r: place[r[across]])
        at = [place[row[across]] for row in line]
        for kind, bound in ("solid", False), ("dashed", True):
            exact = [
                r.get(f"exact_{key}") if bool(r.get("outage_is_bound")) == bound else None
                for r in line
            ]
            chart.add(kind, scheme, at, exact)
        seen = [(row[key], row.get(f"{key}_low"), row.get(f"{key}_high")) for row in line]
        chart.add_measured(scheme, at, seen)
    return chart.image()

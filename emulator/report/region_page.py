"""The throughput region as a table, a figure, a CSV and a page."""

from pathlib import Path

from emulator.report import style
from emulator.report.html import render
from emulator.report.palette import GREY
from emulator.report.sentences import fixed, setting_line
from emulator.report.tables import Rows, by_scheme
from emulator.results.output import Document
from emulator.results.region import Point, Region, SchemeRegion
from emulator.results.sweep_folder import write_csv
from nodes.basics.files import replace_file, writing

INDEX = "index.html"
BOUND: Document = {"linestyle": ":", "linewidth": 1.4}
ALONE: Document = {"linestyle": "--", "linewidth": 1.1}


def break_even_table(region: Region) -> Rows:
    def count(scheme: SchemeRegion) -> str:
        return "none" if scheme.break_even_ns is None else f"{scheme.break_even_ns:,}"

    return by_scheme(
        region.schemes, [("break-even Ns", count), ("  by", lambda s: s.break_even_by)]
    )


def points_table(region: Region) -> Rows:
    columns = zip(*(scheme.points for scheme in region.schemes.values()), strict=True)
    rows = [
        [f"Ns = {points[0].ns}", *(f"{fixed(p.eta_p, 3)}, {fixed(p.eta_s, 3)}" for p in points)]
        for points in columns
    ]
    return [["measured η_p, η_s", *region.schemes], *rows]


def region_lines(region: Region) -> list[str]:
    sampled = "" if region.alone.exact else " (sampled)"
    return [
        *region.faults,
        f"PT alone has η_p = {region.alone.eta_p:.4f}{sampled}.",
        "The break-even Ns is the most packets of ST's own that leave the primary at least that.",
        *(
            f"{name}: {s.break_even_note}."
            for name, s in region.schemes.items()
            if s.break_even_note
        ),
        *region.warnings,
    ]


def write_region(region: Region, folder: Path) -> None:
    with style.own_settings():
        figure = _figure(region)
        for suffix in "png", "pdf":
            with writing(path := folder / f"region.{suffix}"):
                style.save(figure, path, suffix)
    rows = [_row(region, name, p) for name, scheme in region.schemes.items() for p in scheme.points]
    write_csv(folder / "region.csv", rows[0], rows)
    page = render(
        "region.html",
        region=region,
        lines=region_lines(region),
        setting=setting_line(region.scenario),
        tables=(break_even_table(region), points_table(region)),
    )
    replace_file(folder / INDEX, page)


def _row(region: Region, name: str, point: Point) -> Document:
    row: Document = {"scheme": name, "ns": point.ns}
    bound = next((some for some in region.bound if some.ns == point.ns), None)
    for key in "eta_p", "eta_s":
        low, high = getattr(point, f"{key}_interval") or (None, None)
        row |= {key: getattr(point, key), f"{key}_low": low, f"{key}_high": high}
        row |= {
            f"exact_{key}": getattr(point.exact, key, None),
            f"bound_{key}": getattr(bound, key, None),
        }
    even = region.schemes[name].break_even_ns
    return row | {
        "alone_eta_p": region.alone.eta_p,
        "break_even_ns": even,
        "verdict": point.verdict,
    }


def _figure(region: Region) -> style.Figure:
    figure, (panel,) = style.panels(1, 1, (7, 5))
    for name, scheme in region.schemes.items():
        shade, points = style.colour(name), scheme.points
        panel.plot(
            [t.eta_p for t in scheme.curve],
            [t.eta_s for t in scheme.curve],
            color=shade,
            **style.EXACT,
        )
        measured = [(p.eta_s, *(p.eta_s_interval or (None, None))) for p in points]
        style.draw_measured(panel, name, [p.eta_p for p in points], measured)
        for point in (p for p in points if p.eta_p_interval):
            panel.plot(point.eta_p_interval or (), [point.eta_s] * 2, color=shade, linewidth=0.8)
    panel.plot(
        [t.eta_p for t in region.bound], [t.eta_s for t in region.bound], color=GREY, **BOUND
    )
    panel.axvline(region.alone.eta_p, color=GREY, **ALONE)
    for alike in zip(*(scheme.points for scheme in region.schemes.values()), strict=True):
        inner = min(alike, key=lambda point: point.eta_p)
        panel.annotate(
            f"Ns = {inner.ns}", (inner.eta_p, inner.eta_s), (-7, -2 if inner.ns else 3),
            textcoords="offset points", ha="right", va="top" if inner.ns else "bottom",
            fontsize=8, color=GREY,
        )  # fmt: skip
    panel.set(xlabel="primary throughput η_p", ylabel="secondary throughput η_s")
    panel.set(xlim=(0, None), ylim=(0, None))
    curves = {"exact": style.EXACT} if any(s.curve for s in region.schemes.values()) else {}
    curves |= {"outer bound": BOUND} if region.bound else {}
    style.add_legend(figure, region.schemes, curves | {"PT alone": ALONE}, 5)
    return figure

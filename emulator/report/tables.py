"""The content of each table: rows of text, headings first. A terminal or a page lays them out."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from emulator.report.words import NOTHING, chance, fixed, with_interval
from emulator.results.findings import SchemeFindings, Summary
from emulator.results.output import Document
from emulator.scenario.links import LINKS, loss_rate
from emulator.scenario.scenario import links, typed

Rows = list[list[str]]
Column = TypeVar("Column")
Line = tuple[str, Callable[[Any], str]]  # a label, and a scheme's cell


def dig(document: Any, *keys: str) -> Any:
    for key in keys:
        document = document and document[key]
    return document


def by_scheme(
    schemes: Mapping[str, Column], lines: Sequence[tuple[str, Callable[[Column], str]]]
) -> Rows:
    """A column for each scheme. An indented line with nothing to say is left out."""
    rows = [[label, *map(cell, schemes.values())] for label, cell in lines]
    telling = [row for row in rows if row[0][0] != " " or set(row[1:]) != {NOTHING}]
    return [["", *schemes], *telling]


def _of_model(scheme: SchemeFindings, model: str, key: str) -> float | None:
    return getattr(getattr(scheme, model), key, None)


def _mean_off(scheme: SchemeFindings, model: str) -> str:
    """A model's mean, and how far it is from the measurement."""
    mean = _of_model(scheme, model, "mean")
    if mean is None or scheme.mean is None:
        return fixed(mean)
    return f"{fixed(mean)} ({fixed(mean - scheme.mean, sign='+')})"


def _gain(scheme: SchemeFindings) -> str:
    return with_interval(scheme.gain.slots, scheme.gain.interval) if scheme.gain else NOTHING


def _payloads(scheme: SchemeFindings) -> str:
    if not scheme.frames:
        return NOTHING
    return "verified" if scheme.payloads_verified else "WRONG"


def verdict_table(summary: Summary) -> Rows:
    capped = summary.scenario.max_frame is not None
    models = {"exact": "  exact", "normal": "  normal", "independent": "  if independent"}

    def modelled(cell: Callable[..., str]) -> list[Line]:
        return [(label, partial(cell, model=model)) for model, label in models.items()]

    return by_scheme(summary.findings.schemes, [
        ("frames", lambda s: f"{s.frames:,}"),
        ("mean B within cap, 95%" if capped else "mean B, 95%",
         lambda s: with_interval(s.mean, s.mean_interval)),
        *modelled(_mean_off),
        ("σ", lambda s: fixed(s.std)),
        *modelled(lambda s, model: fixed(_of_model(s, model, "std"))),
        ("throughput η_p", lambda s: fixed(s.eta_p, 4)),
        ("throughput η_s", lambda s: fixed(s.eta_s, 4)),
        *[("goodput", lambda s: fixed(s.goodput, 4))] * capped,
        ("outage", lambda s: chance(s.outage)),
        *modelled(lambda s, model: chance(_of_model(s, model, "outage"))) * capped,
        ("slots saved on arq", _gain),
        ("p-value", lambda s: chance(s.p_value)),
        ("payloads", _payloads),
        ("verdict", lambda s: s.verdict),
    ])  # fmt: skip


def gain_table(summary: Summary) -> Rows:
    rows = [
        [name, _gain(scheme), f"{scheme.gain.share:.1%}"]
        for name, scheme in summary.findings.schemes.items()
        if scheme.gain
    ]
    return [["scheme", "slots saved, 95%", "share"], *rows] if rows else []


def link_table(summary: Summary) -> Rows:
    schemes = summary.findings.schemes
    rows = [["link", "set", *schemes]]
    for name in LINKS:
        link = links(summary.scenario)[name]
        measured = [fixed(scheme.link_loss[name], 3) for scheme in schemes.values()]
        rows.append([f"{name} {LINKS[name]}", fixed(loss_rate(link), 3), *measured])
        if not isinstance(link, float):
            measured = [fixed(scheme.burst_length[name]) for scheme in schemes.values()]
            rows.append(["  burst length", fixed(link.burst_length), *measured])
    return rows


def sweep_table(rows: Sequence[Document], varied: Sequence[str]) -> Rows:
    keys = [key for key in varied if key != "scheme"]
    table = [[*keys, "scheme", "mean B, 95%", "exact", "outage", "verdict"]]
    for row in rows:
        interval = None if row["mean_low"] is None else (row["mean_low"], row["mean_high"])
        figures = (
            with_interval(row["mean"], interval),
            fixed(row["exact_mean"]),
            chance(row["outage"]),
        )
        table.append([*(typed(row[key]) for key in keys), row["scheme"], *figures, row["verdict"]])
    return table

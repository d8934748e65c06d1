"""The content of each table: rows of text, headings first. A terminal or a page lays them out."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from emulator.report.sentences import NOTHING, chance, fixed, plus_minus, with_interval
from emulator.results.findings import Alone, SchemeFindings, Summary
from emulator.results.output import Document
from emulator.scenario.links import ALL_LINKS, SHARED, Trace, loss_rate
from emulator.scenario.scenario import links, typed

Rows = list[list[str]]
Column = TypeVar("Column")
Line = tuple[str, Callable[[Any], str]]  # a label, and a scheme's cell
SchemeLine = tuple[str, Callable[[SchemeFindings], str]]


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


def _off(modelled: float | None, measured: float | None) -> str:
    """A model's mean, and how far it is from the measurement."""
    if modelled is None or measured is None:
        return fixed(modelled)
    return f"{fixed(modelled)} ({fixed(modelled - measured, sign='+')})"


def _model_mean(scheme: SchemeFindings, model: str) -> str:
    mean = _of_model(scheme, model, "mean")
    if model == "exact" and scheme.outage_is_bound and mean is not None:
        return f"at least {fixed(mean)}"
    return _off(mean, scheme.mean)


def _model_std(scheme: SchemeFindings, model: str) -> str:
    of_other_frames = model == "exact" and scheme.outage_is_bound
    return NOTHING if of_other_frames else fixed(_of_model(scheme, model, "std"))


def _model_outage(scheme: SchemeFindings, model: str) -> str:
    bound = model == "exact" and scheme.outage_is_bound
    return "at most " * bound + chance(_of_model(scheme, model, "outage"))


def _below_cap(scheme: SchemeFindings) -> str:
    below = scheme.below_cap
    return with_interval(below.mean, below.mean_interval) if below else NOTHING


def _against_alone(alone: Alone | None, scheme: SchemeFindings) -> str:
    if not (against := scheme.against_alone):
        return NOTHING
    if against.share is None or not alone:  # PT alone delivers nothing
        return fixed(against.change, 4, "+")
    interval = against.interval and [100 * end / alone.eta_p for end in against.interval]
    return f"{fixed(100 * against.share, 1, '+')}%{plus_minus(interval, 1)}"


def _delay(side: str, key: str, scheme: SchemeFindings) -> str:
    if not scheme.delay:
        return NOTHING
    delay = scheme.delay[side]
    return with_interval(getattr(delay, key), getattr(delay, f"{key}_interval"))


def _gain(scheme: SchemeFindings) -> str:
    return with_interval(scheme.gain.slots, scheme.gain.interval) if scheme.gain else NOTHING


def _payloads(scheme: SchemeFindings) -> str:
    if not scheme.frames:
        return NOTHING
    return "verified" if scheme.payloads_verified else "WRONG"


def verdict_table(summary: Summary) -> Rows:
    scenario, (schemes, alone) = (
        summary.scenario,
        (summary.findings.schemes, summary.findings.alone),
    )
    capped = scenario.max_frame is not None
    bounded = any(scheme.below_cap for scheme in schemes.values())
    models = {"exact": "  exact", "normal": "  normal", "independent": "  if independent"}
    estimated = ", sampled" if alone and not alone.exact else ""

    def modelled(cell: Callable[..., str]) -> list[SchemeLine]:
        return [(label, partial(cell, model=model)) for model, label in models.items()]

    def delays(side: str, packets: int) -> list[SchemeLine]:
        labels = {
            "mean": f"{side} delay, 95%",
            "in_order_mean": "  in order",
            "last_mean": "  last",
        }
        known = packets and any(scheme.delay for scheme in schemes.values())
        return [(label, partial(_delay, side, key)) for key, label in labels.items() if known]

    below: list[SchemeLine] = [
        ("mean B below cap, 95%", _below_cap),
        ("  exact", lambda s: _off(b.exact_mean, b.mean) if (b := s.below_cap) else NOTHING),
    ]
    return by_scheme(schemes, [
        ("frames", lambda s: f"{s.frames:,}"),
        ("mean B within cap, 95%" if capped else "mean B, 95%",
         lambda s: with_interval(s.mean, s.mean_interval)),
        *modelled(_model_mean),
        *below * bounded,
        ("σ", lambda s: fixed(s.std)),
        *modelled(_model_std),
        ("throughput η_p", lambda s: fixed(s.eta_p, 4)),
        ("throughput η_s", lambda s: fixed(s.eta_s, 4)),
        *[("goodput", lambda s: fixed(s.goodput, 4))] * capped,
        ("primary against PT alone", partial(_against_alone, alone)),
        ("  primary's goodput", lambda s: fixed(s.goodput_p if capped and alone else None, 4)),
        (f"  PT alone{estimated}", lambda _: fixed(alone.eta_p if alone else None, 4)),
        *delays("primary", scenario.np),
        *delays("secondary", scenario.ns),
        ("outage", lambda s: chance(s.outage)),
        *modelled(_model_outage) * capped,
        (f"slots saved on {summary.facts.baseline}", _gain),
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
    """A listener cannot tell a shared loss from its own, so the two are measured together."""
    schemes, given = summary.findings.schemes, links(summary.scenario)
    rows = [["link", "set", *schemes]]
    blank = [NOTHING] * len(schemes)
    for name, hop in ALL_LINKS.items():
        link, shared = given[name], given[f"shared_{hop[:2].lower()}"]
        own = [f"{name} {hop}", fixed(loss_rate(link), 3)]
        bursts = NOTHING if isinstance(link, float) else fixed(link.burst_length)
        if name in SHARED:
            rows += [[*own, *blank]] * bool(link)
            rows += [["  burst length", bursts, *blank]] * (bursts != NOTHING)
            continue
        measured = [fixed(scheme.link_loss[name], 3) for scheme in schemes.values()]
        if shared:
            both = 1 - (1 - loss_rate(link)) * (1 - loss_rate(shared))
            aligned = isinstance(link, Trace) and isinstance(shared, Trace)  # so not independent
            rows += [
                [*own, *blank],
                ["  with the shared loss", fixed(None if aligned else both, 3), *measured],
            ]
        else:
            rows.append([*own, *measured])
        if not isinstance(link, float) or not isinstance(shared, float):
            measured = [fixed(scheme.burst_length[name]) for scheme in schemes.values()]
            rows.append(["  burst length", NOTHING if shared else bursts, *measured])
    return rows


def sweep_table(rows: Sequence[Document], varied: Sequence[str]) -> Rows:
    keys = [key for key in varied if key != "scheme"]
    table = [[*keys, "scheme", "mean B, 95%", "exact", "outage", "verdict"]]
    for row in rows:
        interval = None if row["mean_low"] is None else (row["mean_low"], row["mean_high"])
        figures = (
            with_interval(row["mean"], interval),
            "at least " * bool(row.get("outage_is_bound") and row["exact_mean"])
            + fixed(row["exact_mean"]),
            chance(row["outage"]),
        )
        table.append([*(typed(row[key]) for key in keys), row["scheme"], *figures, row["verdict"]])
    return table

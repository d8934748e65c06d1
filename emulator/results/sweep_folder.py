"""A sweep's folder: sweep.json defines it, points/ holds what is done, sweep.csv joins them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from emulator.results.facts import Persistence
from emulator.results.findings import Findings
from emulator.results.output import Document, as_document, as_record, read_document, write_document
from emulator.results.saved_scenario import describe_scenario
from emulator.scenario.grid import Point
from emulator.scenario.scenario import Scenario, typed
from nodes.basics.files import replace_file, writing
from nodes.protocol.messages import SIDES

DEFINITION, TABLE, POINTS = "sweep.json", "sweep.csv", "points"
MEASURES = (
    "frames",
    "mean",
    "mean_low",
    "mean_high",
    "exact_mean",
    "std",
    "eta_p",
    "eta_s",
    "goodput",
    "outage",
    "outage_low",
    "outage_high",
    "exact_outage",
    "p_value",
    "payloads_verified",
    "verdict",
)
ESTIMATES = (
    "gain",
    "against_alone",
    *(f"delay_{side}_{key}" for side in SIDES for key in ("mean", "in_order_mean", "last_mean")),
)
LATER_MEASURES = (
    "outage_is_bound",
    "alone_eta_p",
    *(name + end for name in ESTIMATES for end in ("", "_low", "_high")),
)
LATEST_MEASURES = (
    "persistence",
    "always_on_eta_p",
    "against_always_on",
    "against_always_on_low",
    "against_always_on_high",
    "gain_capped",
)


class PointFindings(Findings, frozen=True):
    persistence: dict[str, Persistence] = {}  # by scheme, as ST answered  # noqa: RUF012


def save_point(folder: Path, index: int, point: Scenario, findings: PointFindings) -> None:
    with writing(folder / POINTS):
        (folder / POINTS).mkdir(exist_ok=True)
    write_document(_point_file(folder, index), describe_scenario(point) | as_document(findings))


def load_points(folder: Path, count: int) -> dict[int, PointFindings]:
    files = {index: path for index in range(count) if (path := _point_file(folder, index)).exists()}
    return {
        index: as_record(PointFindings, read_document(path), path) for index, path in files.items()
    }


def measures(done: Mapping[int, PointFindings]) -> tuple[str, ...]:
    """A sweep with points from an earlier release keeps the columns that it had."""
    whole = all(scheme.delay for point in done.values() for scheme in point.schemes.values())
    latest = all(point.persistence for point in done.values())
    return "scheme", *MEASURES, *LATER_MEASURES * whole, *LATEST_MEASURES * latest


def tidy_rows(points: Sequence[Point], done: Mapping[int, PointFindings]) -> list[Document]:
    """A row for each point and scheme, in the order of the grid."""
    rows, columns = [], measures(done)
    for index in sorted(done):
        point = {key: value for key, value in points[index].cells.items() if key != "scheme"}
        for name in done[index].schemes:
            flat = _flat(name, done[index])
            rows.append(point | {column: flat.get(column) for column in columns})
    return rows


def _flat(name: str, findings: PointFindings) -> Document:
    scheme = findings.schemes[name]
    flat: Document = as_document(scheme) | {"scheme": name}
    flat["persistence"] = findings.persistence.get(name)
    estimates = {key: (flat[key], flat[f"{key}_interval"]) for key in ("mean", "outage")}
    if scheme.gain:
        estimates["gain"] = scheme.gain.slots, scheme.gain.interval
        flat["gain_capped"] = scheme.gain.capped
    baselines = {
        "against_alone": scheme.against_alone,
        "against_always_on": scheme.against_always_on,
    }
    estimates |= {key: (it.change, it.interval) for key, it in baselines.items() if it}
    for side, delay in (flat["delay"] or {}).items():
        for key in "mean", "in_order_mean", "last_mean":
            estimates[f"delay_{side}_{key}"] = delay[key], delay[f"{key}_interval"]
    for key, (value, interval) in estimates.items():
        flat[key], (flat[f"{key}_low"], flat[f"{key}_high"]) = value, interval or (None, None)
    if scheme.exact:
        flat |= {"exact_mean": scheme.exact.mean, "exact_outage": scheme.exact.outage}
    if alone := findings.alone:
        flat |= {"alone_eta_p": alone.eta_p, "always_on_eta_p": alone.always_on_eta_p}
    return flat


def write_csv(path: Path, columns: Iterable[str], rows: Sequence[Document]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(columns)), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    replace_file(path, text.getvalue())


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else typed(value)


def _point_file(folder: Path, index: int) -> Path:
    return folder / POINTS / f"{index:04}.json"

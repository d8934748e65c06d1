"""A sweep's folder: sweep.json defines it, points/ holds what is done, sweep.csv joins them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from emulator.results.findings import Findings, SchemeFindings
from emulator.results.output import Document, as_document, as_record, read_document, write_document
from emulator.results.saved_scenario import describe_scenario
from emulator.scenario.scenario import Scenario, plain, typed
from nodes.basics.files import replace_file, writing

DEFINITION, TABLE, POINTS = "sweep.json", "sweep.csv", "points"
MEASURES = (
    "frames", "mean", "mean_low", "mean_high", "exact_mean", "std", "eta_p", "eta_s", "goodput",
    "outage", "outage_low", "outage_high", "exact_outage", "p_value",
    "payloads_verified", "verdict",
)  # fmt: skip


def save_point(folder: Path, index: int, point: Scenario, findings: Findings) -> None:
    with writing(folder / POINTS):
        (folder / POINTS).mkdir(exist_ok=True)
    write_document(_point_file(folder, index), describe_scenario(point) | as_document(findings))


def load_points(folder: Path, count: int) -> dict[int, Findings]:
    files = {index: path for index in range(count) if (path := _point_file(folder, index)).exists()}
    return {index: as_record(Findings, read_document(path), path) for index, path in files.items()}


def tidy_rows(
    varied: Iterable[str], points: Sequence[Scenario], done: Mapping[int, Findings]
) -> list[Document]:
    """A row for each point and scheme, in the order of the grid."""
    rows = []
    for index in sorted(done):
        point = {key: plain(points[index])[key] for key in varied if key != "scheme"}
        rows += [point | measures(*scheme) for scheme in done[index].schemes.items()]
    return rows


def measures(name: str, scheme: SchemeFindings) -> Document:
    flat = as_document(scheme)
    for key, interval in ("mean", scheme.mean_interval), ("outage", scheme.outage_interval):
        flat[f"{key}_low"], flat[f"{key}_high"] = interval or (None, None)
        flat[f"exact_{key}"] = scheme.exact and getattr(scheme.exact, key)
    return {"scheme": name} | {key: flat[key] for key in MEASURES}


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

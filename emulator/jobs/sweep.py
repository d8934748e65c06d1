"""A grid of runs, saved point by point."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from emulator.analysis.summary import Terms, beyond_limit, count_tests, examine, faults
from emulator.jobs.interruption import pointing_to_resume
from emulator.jobs.observer import Observer
from emulator.jobs.options import chosen_baseline
from emulator.jobs.points import Workers, measure_points
from emulator.results import sweep_folder as files
from emulator.results.facts import BASELINE
from emulator.results.findings import Findings
from emulator.results.output import Document, claim, earlier_attempt, read_document, write_document
from emulator.results.run_folder import REPORT
from emulator.results.saved_scenario import check_same, file_identities, identity
from emulator.scenario.grid import grid, parse_axes
from emulator.scenario.scenario import Scenario, gather, plain, typed
from nodes.basics.errors import CoopncError, InputError, explain
from nodes.basics.files import replace_file
from nodes.basics.names import scheme_name
from nodes.schemes.catalogue import Catalogue


class Sweep(NamedTuple):
    folder: Path
    varied: list[str]
    rows: list[Document]
    failed: list[str]  # points that could not be measured
    faults: list[str]  # points that disagree with the model, or had a wrong payload


def sweep(
    values: Mapping[str, Any],
    vary: Sequence[str],
    out: Path | None,
    resume: bool,
    workers: Workers,
    observer: Observer,
    baseline: str | None = None,
) -> Sweep:
    workers, axes = workers.checked(), parse_axes(vary)
    points = grid(gather(None, values), axes)
    for point in points:
        baseline = chosen_baseline(baseline, point)
    definition = _definition(points, list(axes), baseline)
    terms = Terms(baseline or BASELINE, tests=sum(map(count_tests, points)))

    def label(index: int) -> str:
        return ", ".join(f"{key}={typed(plain(points[index])[key])}" for key in axes)

    with claim(out, resume) as folder, pointing_to_resume(folder):
        if earlier := earlier_attempt(folder, files.DEFINITION):
            before, now = ({"baseline": BASELINE} | d["identity"] for d in (earlier, definition))
            check_same(folder, before, now)
        write_document(folder / files.DEFINITION, definition | {"vary": list(vary)})
        done = files.load_points(folder, len(points))
        table, failed = _Table(folder, list(axes), points, done), {}
        todo = {index: point for index, point in enumerate(points) if index not in done}
        if done:
            observer.note(f"{len(done):,} of {len(points):,} points are done already")
        for line in beyond_limit(list(todo.values())):
            observer.note(line)
        try:
            observer.progress(len(done), len(points), "points")
            with closing(measure_points(todo, workers, observer.note)) as outcomes:
                for index, outcome in outcomes:
                    if isinstance(outcome, CoopncError):
                        failed[index] = f"{label(index)}: {explain(outcome)[1]}"
                        observer.note(f"failed: {failed[index]}")
                    else:
                        done[index] = examine(points[index], outcome, terms)
                        files.save_point(folder, index, points[index], done[index])
                        table.write_if_due()
                    observer.progress(len(done) + len(failed), len(points), "points")
        except BaseException:
            with suppress(CoopncError):
                table.write()
            raise
        found = [f"{label(i)}: {fault}" for i in sorted(done) for fault in faults(done[i])]
        result = Sweep(
            folder, list(axes), table.write(), [failed[i] for i in sorted(failed)], found
        )
        if warned := [index for index in sorted(done) if done[index].warnings]:
            warning = " ".join(done[warned[0]].warnings)
            observer.note(f"{len(warned)} points have a warning. {label(warned[0])}: {warning}")
        _write_page(result, definition["scenario"])
    return result


def stored_request(
    folder: Path, values: Mapping[str, Any], vary: Sequence[str], baseline: str | None
) -> tuple[dict[str, Any], Sequence[str], str | None]:
    """A resumed sweep takes whatever is not typed again from its folder."""
    if not (folder / files.DEFINITION).is_file():
        return dict(values), vary, baseline
    earlier = read_document(folder / files.DEFINITION)
    baseline = baseline or earlier["identity"].get("baseline")
    return {**earlier["scenario"], **values}, vary or earlier["vary"], baseline


class _Table:
    """sweep.csv, rewritten as points finish, but never so often that it slows a large sweep."""

    def __init__(
        self,
        folder: Path,
        varied: list[str],
        points: Sequence[Scenario],
        done: Mapping[int, Findings],
    ) -> None:
        self._path, self._varied = folder / files.TABLE, varied
        self._points, self._done = points, done
        self._due = 0.0

    def write(self) -> list[Document]:
        started = time.monotonic()
        rows = files.tidy_rows(self._varied, self._points, self._done)
        files.write_csv(self._path, [*self._varied, *files.measures(self._done)], rows)
        self._due = started + 20 * (time.monotonic() - started)
        return rows

    def write_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.write()


def _definition(points: Sequence[Scenario], varied: list[str], baseline: str | None) -> Document:
    schemes = sorted({scheme for point in points for scheme in point.scheme})
    if len({scheme_name(scheme) for scheme in schemes}) < len(schemes):
        raise InputError(f"--vary scheme={','.join(schemes)}: two files have the same name")
    digests = Catalogue(schemes).digests
    described = json.dumps([varied, *map(identity, points)], sort_keys=True)
    grid_digest = hashlib.sha256(described.encode()).hexdigest()[:16]
    fixed = {key: value for key, value in identity(points[0]).items() if key not in varied}
    fixed |= file_identities({}, digests) | ({"baseline": baseline} if baseline else {})
    return {
        "scenario": {key: value for key, value in plain(points[0]).items() if key not in varied},
        "identity": fixed | {"vary": f"{len(points)} points with digest {grid_digest}"},
    }


def _write_page(result: Sweep, fixed: Document) -> None:
    from emulator.report.sweep_page import sweep_page

    page = sweep_page(result.rows, result.varied, fixed, result.failed, result.faults)
    replace_file(result.folder / REPORT, page)

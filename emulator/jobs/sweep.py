"""A grid of runs, saved point by point."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import asdict

from emulator.analysis.alone import against_todays_baselines
from emulator.analysis.summary import Terms, beyond_limit, count_tests, examine, faults
from emulator.jobs.interruption import pointing_to_resume
from emulator.jobs.observer import Observer
from emulator.jobs.options import baseline_among
from emulator.jobs.points import Measured, Workers, measure_with_persistence, work_on_points
from emulator.jobs.sweep_points import CheckedGrid, checked_grid
from emulator.results import sweep_folder as files
from emulator.results.facts import BASELINE, as_stored
from emulator.results.output import Document, claim, earlier_attempt, read_document, write_document
from emulator.results.run_folder import REPORT
from emulator.results.saved_scenario import check_same, file_identities, identity
from emulator.scenario.grid import Point, parse_axes
from emulator.scenario.scenario import gather, plain, typed
from nodes.basics.errors import CoopncError, explain
from nodes.basics.files import replace_file


class Sweep(NamedTuple):
    folder: Path
    varied: list[str]
    rows: list[Document]
    failed: list[str]  # points that could not be measured
    faults: list[str]  # points that disagree with the model, or had a wrong payload
    warnings: list[str]  # one for each point that has any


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
    grid = checked_grid(gather(None, values), axes)
    points, scenarios = grid.points, [point.scenario for point in grid.points]
    for point in points:
        baseline = baseline_among(baseline, point.names)
    definition = _definition(grid, list(axes), baseline)
    terms = Terms(baseline or BASELINE, grid.digests, tests=sum(map(count_tests, scenarios)))

    def label(index: int) -> str:
        return ", ".join(f"{key}={typed(value)}" for key, value in points[index].cells.items())

    with claim(out, resume) as folder, pointing_to_resume(folder):
        if earlier := earlier_attempt(folder, files.DEFINITION):
            before, now = ({"baseline": BASELINE} | d["identity"] for d in (earlier, definition))
            check_same(folder, before, now)
        write_document(folder / files.DEFINITION, definition | {"vary": list(vary)})
        stored = files.load_points(folder, len(points))
        done = {i: against_todays_baselines(points[i].scenario, it) for i, it in stored.items()}
        table, failed = _Table(folder, list(axes), points, done), {}
        todo = {index: point for index, point in enumerate(scenarios) if index not in done}
        if done:
            observer.note(f"{len(done):,} of {len(points):,} points are done already")
        for line in *grid.notes, *beyond_limit(list(todo.values()), grid.digests):
            observer.note(line)
        work = partial(measure_with_persistence, lanes=workers.lanes)
        try:
            observer.progress(len(done), len(points), "points")
            with closing(work_on_points(todo, work, workers, observer.note)) as outcomes:
                for index, outcome in outcomes:
                    if isinstance(outcome, CoopncError):
                        failed[index] = f"{label(index)}: {explain(outcome)[1]}"
                        observer.note(f"failed: {failed[index]}")
                    else:
                        done[index] = _examined(points[index], outcome, terms)
                        files.save_point(folder, index, scenarios[index], done[index])
                        table.write_if_due()
                    observer.progress(len(done) + len(failed), len(points), "points")
        except BaseException:
            with suppress(CoopncError):
                table.write()
            raise
        finished = sorted(done.items())
        result = Sweep(
            folder,
            list(axes),
            table.write(),
            failed=[failed[i] for i in sorted(failed)],
            faults=[f"{label(i)}: {fault}" for i, it in finished for fault in faults(it)],
            warnings=[f"{label(i)}: {' '.join(it.warnings)}" for i, it in finished if it.warnings],
        )
        if result.warnings:
            observer.note(f"{len(result.warnings)} points have a warning. {result.warnings[0]}")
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
        points: Sequence[Point],
        done: Mapping[int, files.PointFindings],
    ) -> None:
        self._path, self._varied = folder / files.TABLE, varied
        self._points, self._done = points, done
        self._due = 0.0

    def write(self) -> list[Document]:
        started = time.monotonic()
        rows = files.tidy_rows(self._points, self._done)
        files.write_csv(self._path, [*self._varied, *files.measures(self._done)], rows)
        self._due = started + 20 * (time.monotonic() - started)
        return rows

    def write_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.write()


def _examined(point: Point, measured: Measured, terms: Terms) -> files.PointFindings:
    """Each scheme keeps its name in the sweep, and is judged by the model of what it ran as."""
    samples = {name: measured.samples[ran_as] for name, ran_as in point.names.items()}
    persistence = {name: measured.persistence[ran_as] for name, ran_as in point.names.items()}
    terms = terms._replace(models=point.names, persistence=as_stored(persistence))
    findings = examine(point.scenario, samples, terms)
    return files.PointFindings(**asdict(findings), persistence=as_stored(persistence))


def _definition(grid: CheckedGrid, varied: list[str], baseline: str | None) -> Document:
    identities = [identity(point.scenario) for point in grid.points]
    described = json.dumps([varied, *identities], sort_keys=True)
    grid_digest = hashlib.sha256(described.encode()).hexdigest()[:16]

    def unvaried(values: Document) -> Document:
        return {key: value for key, value in values.items() if key not in varied}

    first = grid.points[0]
    fixed = unvaried(identities[0] | {"scheme": list(first.names)})
    fixed |= file_identities({}, grid.digests) | ({"baseline": baseline} if baseline else {})
    return {
        "scenario": unvaried(plain(first.scenario) | {"scheme": grid.schemes}),
        "identity": fixed | {"vary": f"{len(grid.points)} points with digest {grid_digest}"},
    }


def _write_page(result: Sweep, fixed: Document) -> None:
    from emulator.report.sweep_page import sweep_page

    page = sweep_page(
        result.rows, result.varied, fixed, result.failed, result.faults, result.warnings
    )
    replace_file(result.folder / REPORT, page)

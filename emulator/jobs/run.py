"""One run: start the emulation, record it, judge it, and write its report."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from emulator.jobs.interruption import pointing_to_resume
from emulator.jobs.observer import Observer
from emulator.jobs.options import Options
from emulator.jobs.record import record
from emulator.jobs.resume import check_resumable, requested
from emulator.results.delays import FirstDelays
from emulator.results.facts import Facts
from emulator.results.findings import Summary
from emulator.results.frame_files import read_delays
from emulator.results.output import Document, claim, write_document
from emulator.results.run_folder import (
    CAPTURE,
    REPORT,
    SUMMARY,
    StoredRun,
    read_first_frames,
    read_run,
    summary_document,
)
from emulator.results.sample import Sample
from emulator.runner.node_inputs import NodeInputs
from emulator.runner.transports import emulate
from emulator.scenario.scenario import Base, Scenario, names, values_of
from nodes.basics.files import replace_file
from nodes.basics.names import FunctionScheme
from nodes.protocol.frame import Scheme
from nodes.protocol.messages import SIDES, Array
from nodes.schemes.catalogue import Catalogue

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Run:
    """`summary` is summary.json. `frames[scheme]` is frames.csv as a numpy structured array."""

    folder: Path
    scenario: Scenario
    summary: Document = field(repr=False)
    frames: dict[str, Array] = field(repr=False)
    typed: Summary = field(repr=False)  # `summary` before it became JSON; not for users

    @cached_property
    def delays(self) -> dict[str, Array]:
        """delays.csv, in the form of `frames`. It is read from the folder when first used."""
        return read_delays(self.folder, self.scenario)

    def _repr_html_(self) -> str:
        """Notebooks show this."""
        from emulator.report.run_page import run_table

        return run_table(self.typed)


def run(
    scenario: Base = None,
    /,
    out: PathLike | None = None,
    *,
    primary_file: PathLike | None = None,
    secondary_file: PathLike | None = None,
    lanes: int | None = None,
    transport: str = "udp",
    events: bool = False,
    pcap: bool = False,
    resume: bool = False,
    baseline: str | Scheme | None = None,
    **values: Any,
) -> Run:
    """Do what `coopnc run` does. Other keywords replace the scenario's values.

    It blocks and uses no event loop of the caller's, so it also works in a notebook.
    """
    values, folder = values_of(scenario, values), None if out is None else Path(out)
    primary, secondary = (None if f is None else Path(f) for f in (primary_file, secondary_file))
    paired = FunctionScheme.of(baseline) if callable(baseline) else baseline
    options = Options(lanes, transport, events, pcap, primary, secondary, paired)
    return perform(values, options, folder, resume, Observer())


def load(folder: PathLike) -> Run:
    """Open a stored run, finished or not, and judge the frames that it holds."""
    return judged(Path(folder), read_run(Path(folder)), Observer())


def perform(
    values: Document, options: Options, out: Path | None, resume: bool, observer: Observer
) -> Run:
    with pointing_to_resume(out if resume else None):
        scenario, options = requested(values, options, out if resume else None, observer)
        options = options.checked()
        Catalogue(scenario.scheme)
    with claim(out, resume) as folder, pointing_to_resume(folder):
        earlier = check_resumable(folder, scenario, options)
        files = options.files()
        inputs = NodeInputs(
            scenario.scheme,
            files={SIDES[side][0]: path for side, path in files.items()},
            outputs={
                SIDES[side][1]: [received(folder, name, side, path) for name in names(scenario)]
                for side, path in files.items()
            },
        )
        capture = folder / CAPTURE if options.pcap else None
        with emulate(inputs, options.transport, capture) as nodes:
            import_module("emulator.report.run_page")  # while the nodes start
            facts = record(nodes, folder, scenario, options, earlier, observer)
        return conclude(folder, facts, observer)


def received(folder: Path, scheme: str, side: str, source: Path) -> Path:
    return folder / "received" / scheme / (side + source.suffix)


def conclude(folder: Path, facts: Facts, observer: Observer) -> Run:
    """Judge a run whose frames are all in, and write its summary and its report."""
    from emulator.models.exact.saved_models import save_models

    result = judged(folder, read_run(folder)._replace(facts=facts), observer)
    write_document(folder / SUMMARY, result.summary)
    save_models(folder, result.scenario)
    write_report(result)
    return result


def judged(folder: Path, stored: StoredRun, observer: Observer) -> Run:
    from emulator.analysis.summary import Terms, examine
    from emulator.models.exact.saved_models import (
        load_models,  # the models load after the nodes have started
    )

    scenario, facts, samples = stored
    load_models(folder, scenario)
    findings = examine(scenario, samples, Terms.of(facts), observer.progress)
    return as_run(folder, Summary(scenario, facts, findings), samples)


def as_run(folder: Path, summary: Summary, samples: Mapping[str, Sample]) -> Run:
    frames = {name: sample.frames for name, sample in samples.items()}
    return Run(folder, summary.scenario, summary_document(summary), frames, summary)


def write_report(result: Run) -> Path:
    from emulator.report.run_page import run_page

    first = FirstDelays(result.folder, result.scenario)
    delays = {name: first.read(name, len(frames)) for name, frames in result.frames.items()}
    page = run_page(result.typed, result.frames, delays, read_first_frames(result.folder))
    replace_file(result.folder / REPORT, page)
    return result.folder / REPORT

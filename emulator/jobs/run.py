"""One run: start the emulation, record it, judge it, and write its report."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from emulator.air.coordinator import SIDES
from emulator.jobs.observer import Observer
from emulator.jobs.options import Options
from emulator.jobs.record import record
from emulator.jobs.resume import check_resumable, requested
from emulator.results.facts import Facts
from emulator.results.findings import Summary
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
from emulator.runner.node_inputs import NodeInputs
from emulator.runner.transports import emulate
from emulator.scenario.scenario import Base, Scenario, names, values_of
from nodes.basics.files import replace_file
from nodes.protocol.messages import Array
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
    **values: Any,
) -> Run:
    """Do what `coopnc run` does. Other keywords replace the scenario's values.

    It blocks and uses no event loop of the caller's, so it also works in a notebook.
    """
    values, folder = values_of(scenario, values), None if out is None else Path(out)
    files = (None if path is None else Path(path) for path in (primary_file, secondary_file))
    options = Options(lanes, transport, events, pcap, *files)
    return perform(values, options, folder, resume, Observer())


def load(folder: PathLike) -> Run:
    """Open a stored run, finished or not, and judge the frames that it holds."""
    return judged(Path(folder), read_run(Path(folder)))


def perform(
    values: Document, options: Options, out: Path | None, resume: bool, observer: Observer
) -> Run:
    scenario, options = requested(values, options, out if resume else None, observer)
    options = options.checked()
    Catalogue(scenario.scheme)
    with claim(out, resume) as folder:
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
        with ThreadPoolExecutor() as aside, emulate(inputs, options.transport, capture) as nodes:
            if options.transport == "udp":  # this process only waits, so load matplotlib meanwhile
                aside.submit(import_module, "emulator.report.run_page")
            facts = record(nodes, folder, scenario, options, earlier, observer)
        return conclude(folder, facts)


def received(folder: Path, scheme: str, side: str, source: Path) -> Path:
    return folder / "received" / scheme / (side + source.suffix)


def conclude(folder: Path, facts: Facts) -> Run:
    """Judge a run whose frames are all in, and write its summary and its report."""
    result = judged(folder, read_run(folder)._replace(facts=facts))
    write_document(folder / SUMMARY, result.summary)
    write_report(result)
    return result


def judged(folder: Path, stored: StoredRun) -> Run:
    from emulator.analysis.summary import examine  # slow to import, so bad input is refused first

    summary = Summary(stored.scenario, stored.facts, examine(stored.scenario, stored.samples))
    frames = {name: sample.frames for name, sample in stored.samples.items()}
    return Run(folder, stored.scenario, summary_document(summary), frames, summary)


def write_report(result: Run) -> Path:
    from emulator.report.run_page import run_page

    page = run_page(result.typed, result.frames, read_first_frames(result.folder))
    replace_file(result.folder / REPORT, page)
    return result.folder / REPORT

"""A run's folder. docs/results.md describes each file."""

from pathlib import Path
from typing import NamedTuple

from emulator.air.coordinator import Progress, Workload
from emulator.air.transport import Traffic
from emulator.results import frame_files
from emulator.results.delays import FirstDelays
from emulator.results.events import frame_events
from emulator.results.facts import Facts
from emulator.results.findings import Findings, Summary
from emulator.results.output import (
    Document,
    as_document,
    as_record,
    read_document,
    stamped,
    write_document,
)
from emulator.results.sample import Sample
from emulator.results.saved_scenario import describe_scenario, load_scenario, store_scenario
from emulator.scenario.scenario import Scenario
from nodes.basics.errors import InputError

SUMMARY, REPORT, CAPTURE = "summary.json", "report.html", "capture.pcapng"
FIRST_FRAMES = "first-frames.json"


class StoredRun(NamedTuple):
    scenario: Scenario
    facts: Facts
    samples: dict[str, Sample]


def read_start(folder: Path) -> tuple[Scenario, Facts]:
    """What a run was started with, without reading its frames."""
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: not a run's folder: it has no {SUMMARY}")
    document = read_document(folder / SUMMARY)
    if "live" in document:
        raise InputError(
            f"{folder}: it holds a live run, which only `coopnc report` and `coopnc.load` open"
        )
    return load_scenario(folder, document), as_record(Facts, document, folder / SUMMARY)


def read_run(folder: Path) -> StoredRun:
    scenario, facts = read_start(folder)
    samples = frame_files.read_samples(folder, scenario)
    facts.complete &= all(len(sample.frames) == scenario.frames for sample in samples.values())
    return StoredRun(scenario, facts, samples)


def summary_document(summary: Summary) -> Document:
    scenario, facts, findings = summary
    return stamped(as_document(facts) | describe_scenario(scenario) | as_document(findings))


def read_first_frames(folder: Path) -> dict[str, list[Document]]:
    """Frame 0 of each scheme, slot by slot."""
    path = folder / FIRST_FRAMES
    return dict(read_document(path).get("schemes", {})) if path.exists() else {}


class Recorder:
    """Writes a run as it goes, so that whatever ends it, the finished frames are kept."""

    def __init__(self, folder: Path, scenario: Scenario, facts: Facts) -> None:
        self._folder, self._scenario, self._facts = folder, scenario, facts
        self._events = facts.options.events
        self._first_frames = read_first_frames(folder)
        self._first_delays: FirstDelays | None = None

    def remaining(self, lanes: int | None) -> Workload:
        """The work left, after dropping whatever an earlier attempt wrote only in part."""
        if not (self._folder / SUMMARY).exists():
            return Workload(self._scenario, lanes, self._events)
        frame_files.cut_back(self._folder, self._samples(), self._events)
        sizes = {name: sample.frames["b"] for name, sample in self._samples().items()}
        frames = {name: len(b) for name, b in sizes.items()}
        slots = {name: int(b.sum()) for name, b in sizes.items()}
        return Workload(self._scenario, lanes, self._events, frames, slots)

    def start(self) -> None:
        store_scenario(self._folder, self._scenario)
        self.save()
        if not (self._folder / frame_files.FRAMES).exists():  # `remaining` has readied older tables
            frame_files.cut_back(self._folder, self._samples(), self._events)
        if (self._folder / frame_files.DELAYS).exists():
            self._first_delays = FirstDelays(self._folder, self._scenario)
            self._first_delays.create()

    def add(self, progress: Progress) -> None:
        batch = progress.batch
        if batch.frames.start == 0 and batch.slots:
            self._first_frames[batch.scheme] = list(frame_events(batch.slots, 0))
            write_document(self._folder / FIRST_FRAMES, {"schemes": self._first_frames})
        if self._first_delays:
            self._first_delays.add(batch)
        frame_files.append_batch(self._folder, batch, self._events)
        self._facts.elapsed_s += progress.seconds
        self.add_traffic(progress.traffic)

    def add_traffic(self, traffic: Traffic) -> None:
        self._facts.transport.add(traffic)

    def save(self) -> None:
        """Write the summary, as unfinished until the frames have been judged."""
        summary = Summary(self._scenario, self._facts, Findings({}, []))
        write_document(self._folder / SUMMARY, summary_document(summary))

    def _samples(self) -> dict[str, Sample]:
        return frame_files.read_samples(self._folder, self._scenario)

"""frames.csv, checks.csv and events.jsonl: append-only files, in order of scheme and frame."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from emulator.air.ledger import CHECKS, COUNTS, BatchResult, Slots
from emulator.results.sample import Sample, collect
from nodes.basics.errors import InputError
from nodes.basics.files import writing
from nodes.protocol.messages import ACK, NO_PACKET, PR, PT, SR, ST, Array

FRAMES, CHECKS_FILE, EVENTS = "frames.csv", "checks.csv", "events.jsonl"
COLUMNS = {FRAMES: COUNTS, CHECKS_FILE: CHECKS}
ROWS_AT_ONCE = 5_000


def append_batch(folder: Path, batch: BatchResult, events: bool) -> None:
    """frames.csv goes last, so a frame that it lists is whole in the other files."""
    if events and batch.slots:
        lines = (
            json.dumps({"scheme": batch.scheme, "frame": frame, **event}) + "\n"
            for lane, frame in enumerate(batch.frames)
            for event in frame_events(batch.slots, lane)
        )
        _append(folder / EVENTS, lines)
    for name, numbers in (CHECKS_FILE, batch.checks), (FRAMES, batch.counts):
        line = f"{batch.scheme},%d" + ",%d" * numbers.shape[1] + "\n"
        rows = zip(batch.frames, numbers.tolist(), strict=True)
        _append(folder / name, [line % (frame, *row) for frame, row in rows])


def frame_events(slots: Slots, lane: int) -> Iterator[dict[str, Any]]:
    columns = zip(*(array[:, lane].tolist() for array in slots), strict=True)
    for slot, (session, primary, secondary, *answers) in enumerate(columns):
        if not session:
            return
        yield {
            "slot": slot,
            "session": session,
            "sender": PT if session == 1 else ST,
            "primary": None if primary == NO_PACKET else primary,
            "secondary": None if secondary == NO_PACKET else secondary,
            "heard_by": [
                r for r, answer in zip((PR, ST, SR), answers, strict=True) if answer == ACK
            ],
        }


def read_samples(folder: Path, schemes: Sequence[str], frames: int) -> dict[str, Sample]:
    """The frames that are whole in both tables. A half-written last line is ignored."""
    tables = {name: _whole_lines(folder / name) for name in COLUMNS}
    for name, lines in tables.items():
        if next(lines, _header(name)).rstrip() != _header(name).rstrip():
            raise InputError(f"{folder / name}: its header is not {_header(name).strip()}")

    def pieces(scheme: str) -> Iterator[tuple[Array, Array]]:
        for first in range(0, frames, ROWS_AT_ONCE):
            count = min(ROWS_AT_ONCE, frames - first)
            counts, checks = (
                _parse(folder / name, list(islice(lines, count)), scheme, first)
                for name, lines in tables.items()
            )
            whole = min(len(counts), len(checks))
            yield counts[:whole], checks[:whole]
            if whole < count:
                tables.update(dict.fromkeys(tables, iter(())))
                return

    return {scheme: collect(pieces(scheme)) for scheme in schemes}


def cut_back(folder: Path, samples: dict[str, Sample], events: bool) -> None:
    """Make the files ready for appending: keep only the frames that all of them hold."""
    sizes = np.concatenate([sample.frames["b"] for sample in samples.values()])
    if events:
        logged = sum(1 for _ in _whole_lines(folder / EVENTS))
        sizes = sizes[sizes.cumsum() <= logged]
        _keep_lines(folder / EVENTS, int(sizes.sum()))
    for name in COLUMNS:
        if not _keep_lines(folder / name, 1 + len(sizes)):
            _append(folder / name, [_header(name)])


def _header(name: str) -> str:
    return ",".join(("scheme", "frame", *COLUMNS[name])) + "\n"


def _append(path: Path, lines: Iterable[str]) -> None:
    with writing(path), path.open("a", encoding="utf-8", newline="") as file:
        file.writelines(lines)


def _whole_lines(path: Path) -> Iterator[str]:
    if path.exists():
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            yield from (line for line in file if line.endswith("\n"))


def _keep_lines(path: Path, count: int) -> int:
    with writing(path), path.open("a+b") as file:
        file.seek(0)
        size = sum(len(line) for line in islice(file, count) if line.endswith(b"\n"))
        return file.truncate(size)


def _parse(path: Path, lines: list[str], scheme: str, first: int) -> Array:
    width = len(COLUMNS[path.name])
    if not lines:
        return np.empty((0, width), np.int32)
    try:
        cells = [line.removeprefix(f"{scheme},") for line in lines]
        rows: Array = np.loadtxt(cells, np.int32, delimiter=",", ndmin=2, comments=None)
        in_order = np.array_equal(rows[:, 0], np.arange(first, first + len(lines)))
        if in_order and rows.shape[1] == 1 + width and rows.min() >= 0:
            return rows[:, 1:]
    except ValueError:
        pass
    span = f"frames {first} to {first + len(lines) - 1}"
    raise InputError(f"{path}: the rows of {scheme}, {span}, are damaged or out of order")

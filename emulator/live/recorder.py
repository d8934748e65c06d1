"""Keep a live run's folder current, if it has one."""

import json
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from emulator.live.results import live_folder
from emulator.live.results.live_folder import Change, LiveSummary, Row
from emulator.results.output import as_document, stamped
from emulator.results.run_folder import REPORT, SUMMARY
from nodes.basics.errors import RunError
from nodes.basics.files import replace_file


class Recorder:
    def __init__(self, folder: Path | None, first: LiveSummary) -> None:
        self._folder = folder
        if folder:
            live_folder.start_files(folder)
        self.save(first)

    def save(self, summary: LiveSummary) -> None:
        if self._folder:
            live_folder.save_summary(self._folder, summary)

    def add_row(self, row: Row) -> None:
        if self._folder:
            live_folder.append_row(self._folder, row)

    def add_change(self, change: Change) -> None:
        if self._folder:
            live_folder.append_change(self._folder, change)

    def finish(self, summary: LiveSummary) -> LiveSummary:
        """Save the last summary and the report. If that fails, so has the run."""
        if self._folder:
            try:
                self.save(summary)
                write_live_report(self._folder)
            except RunError as error:
                summary = replace(summary, complete=False, failure=summary.failure or str(error))
                with suppress(OSError):
                    _save_in_place(self._folder / SUMMARY, summary)
        return summary


def write_live_report(folder: Path) -> Path:
    from emulator.live.report.page import report_page  # which the start need not wait for

    summary, changes = live_folder.read_summary(folder), live_folder.read_changes(folder)
    replace_file(folder / REPORT, report_page(summary, live_folder.read_rows(folder), changes))
    return folder / REPORT


def _save_in_place(path: Path, summary: LiveSummary) -> None:
    """For a full disk. With no indentation, it fits the room that the last summary took."""
    text = json.dumps(stamped(as_document(summary)), separators=(",", ":")).encode()
    with path.open("ab") as file:  # if it must grow and cannot, the last one stays readable
        file.write(b" " * (len(text) - file.tell()))
    with path.open("r+b") as file:
        file.write(text)
        file.truncate()

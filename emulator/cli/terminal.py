"""Results go to standard output. Notes and progress go to standard error."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, redirect_stdout
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from emulator.jobs.observer import Observer
from emulator.results.output import Document, to_json
from nodes.basics.errors import printable

_COLOURS = {"agrees": "green", "disagrees": "bold red", "WRONG": "bold red"}


class Terminal(Observer):
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._stdout = sys.stdout
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(errors="replace")  # an ASCII terminal has no σ
        self._out = Console(file=sys.stdout, width=10_000)  # never cut a number short
        self._err = Console(stderr=True)
        self._bar: Progress | None = None
        self._tenths = 0

    def note(self, text: str) -> None:
        self._err.print(Text(printable(text)), soft_wrap=True)

    def progress(self, done: int, total: int, unit: str) -> None:
        if not self._err.is_terminal:
            if unit == "points" and 10 * done // total > self._tenths:
                self._tenths = 10 * done // total
                self.note(f"{done:,} of {total:,} {unit}")
            return
        if not self._bar:
            columns: Any = BarColumn(), MofNCompleteColumn(), unit, TimeRemainingColumn()
            self._bar = Progress(*columns, console=self._err, transient=True)
            self._bar.add_task("", total=total, completed=done)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def result(self, document: Document, *parts: str | Sequence[Sequence[str]]) -> None:
        """The document with --json. Otherwise the parts: lines of text, and tables."""
        self.close()
        if self._as_json:
            self._stdout.write(to_json(document))
            return
        with self._out.capture() as captured:
            for part in parts:
                self._out.print(Text(printable(part)) if isinstance(part, str) else _table(part))
        self._stdout.write(captured.get())


def carry_out(command: Callable[[Namespace, Terminal], int], arguments: Namespace) -> int:
    terminal = Terminal(getattr(arguments, "json", False))
    with closing(terminal), redirect_stdout(sys.stderr):  # a scheme's prints are not results
        return command(arguments, terminal)


def _table(rows: Sequence[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(rows[0]):
        table.add_column(Text(heading), justify="right" if index else "left")
    for row in rows[1:]:
        table.add_row(*_cells(row), style="dim" if row[0].startswith(" ") else None)
    return table


def _cells(row: Iterable[str]) -> list[Text]:
    return [Text(printable(cell), style=_COLOURS.get(cell, "")) for cell in row]

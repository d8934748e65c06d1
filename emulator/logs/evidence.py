"""What a reader hands to the gate: what it read, and what it could not explain."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.logs.column import Column
from emulator.logs.request import Offer, Request, Span, listed, short

Numbers = NDArray[np.int64]


def ends(numbers: Numbers) -> Span:
    return Span(int(numbers.min()), int(numbers.max()))


class Line(NamedTuple):
    number: int
    text: str

    def quoted(self, unit: str = "line") -> str:
        return f"{unit} {self.number} has {short(self.text)!r}"


class Total(NamedTuple):
    sent: int
    received: int


class Unsent(NamedTuple):
    """A run that failed before its first probe, as when the network is down."""

    line: Line
    runs_before: int


@dataclass(slots=True)
class Run:
    """One run of a tool against one host, with an entry for each line that names a probe."""

    position: int  # in the file, from 1
    host: str = ""
    first: int = 0  # the number of the tool's first probe
    opened: bool = False  # it has the tool's opening line, so its start is not cut off
    total: Total | None = None
    errors: int = 0  # error replies, which the total may count as received
    duplicates: int = 0  # replies that the tool marks so
    late: int = 0  # replies that the total counts, and the tool did not print
    unread: Line | None = None  # the first line that may be a probe, and was not understood
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    heard: bytearray = field(default_factory=bytearray)

    @property
    def is_blank(self) -> bool:
        return not (self.opened or self.total or self.numbers)

    def add(self, line: int, number: int, heard: bool) -> None:
        self.lines.append(line)
        self.numbers.append(number)
        self.heard.append(heard)


@dataclass
class Probes:
    """The output of a tool such as ping."""

    request: Request
    tool: str
    runs: list[Run]
    wraps: bool = False  # at 16 bits
    numbered: bool = True  # or else each line is the next probe
    unsent: list[Unsent] = field(default_factory=list)
    alternatives: list[Offer] = field(default_factory=list)


@dataclass
class Rows:
    """One column of a table: a counter under seq:, or else flags."""

    request: Request
    name: str = ""
    header: list[str] = field(default_factory=list)
    unit: str = "line"
    numbers: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))
    lines: Numbers = field(default_factory=lambda: np.zeros(0, np.int64))  # of the numbers
    flags: str = ""  # a 0 or a 1 for each row
    unread: Line | None = None  # the cell at which the reading stopped
    notes: list[str] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)
    alternatives: list[Offer] = field(default_factory=list)  # what else could be read

    @property
    def listing(self) -> str:
        return f" (it has {listed(self.header)})" if any(self.header) else ""

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"


Evidence = Probes | Rows

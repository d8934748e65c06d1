"""Rows with named or numbered columns, whatever file they come from, read a block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import compress, islice, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.logs import names
from emulator.logs.request import Filter, Refusal, Request, listed

Row = tuple[int, list[str]]  # its line, and its cells
BLOCK = 4096
MOST_VALUES = 1024
NO_VALUE = {"", "-", "-1", "-1.0", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "*"}
FAILURES = {"lost", "loss", "timeout", "timed out", "timedout", "dropped", "drop", "fail", "failed"}
_BLANKS = NO_VALUE | FAILURES


class Block(NamedTuple):
    lines: Sequence[int]
    columns: list[Sequence[str]]

    def column(self, index: int) -> Sequence[str]:
        return self.columns[index] if index < len(self.columns) else [""] * len(self.lines)

    def where(self, kept: list[bool]) -> "Block":
        columns: list[Sequence[str]] = [list(compress(cells, kept)) for cells in self.columns]
        return Block(list(compress(self.lines, kept)), columns)


class Table(ABC):
    names: list[str]
    request: Request
    unit = "line"

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...

    def matches(self, column: str) -> list[int]:
        return [
            at for at, name in enumerate(self.names) if names.plain(name) == names.plain(column)
        ]

    def find(self, column: str) -> int:
        """The index of a column, given by name or counted from 1."""
        if is_position(column):
            return int(column) - 1
        if len(found := self.matches(column)) > 1:
            instead = self.request.but(column=self.label(found[0]))
            raise Refusal(
                f"two columns are named {column}", *[instead] * (column == self.request.column)
            )
        if not found:
            raise ValueError(f"no column is named {column}{self.listing}")
        return found[0]

    def name(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else ""

    def label(self, index: int) -> str:
        """What a user types to choose the column."""
        name = self.name(index)
        usable = name and not name.isdecimal() and not {"#", "=", "!"} & set(name)
        return name if usable and self.matches(name) == [index] else str(index + 1)

    @property
    def listing(self) -> str:
        return f" (it has {listed(self.names)})" if any(self.names) else ""

    def _all_blocks(self) -> Iterator[Block]:
        return in_blocks(self.rows())

    def blocks(self) -> Iterator[Block]:
        """The rows that the request's filters keep."""
        rules = [(self.find(rule.key), rule) for rule in self.request.filters]
        seen: dict[str, None] = {}
        empty = True
        for block in self._all_blocks():
            for index, rule in rules:
                keeps = {cell: rule.keeps(cell) for cell in dict.fromkeys(block.column(index))}
                if len(seen) < 20 and rule is rules[-1][1]:
                    seen |= dict.fromkeys(keeps)
                block = block.where([keeps[cell] for cell in block.column(index)])
            if block.lines:
                empty = False
                yield block
        if rules and empty:
            asked = " and ".join(map(str, self.request.filters))
            raise ValueError(f"no row has {asked}" + (f" (it has {listed(seen)})" if seen else ""))


def in_blocks(rows: Iterator[Row]) -> Iterator[Block]:
    while some := list(islice(rows, BLOCK)):
        lines, cells = zip(*some, strict=True)
        if max(map(len, cells)) * len(cells) > 64 * sum(map(len, cells)) + 2**20:
            raise ValueError(f"its rows differ too much in length, from line {lines[0]} on")
        yield Block(lines, list(zip_longest(*cells, fillvalue="")))


def is_position(column: str) -> bool:
    return column.isascii() and column.isdecimal() and len(column) < 10 and int(column) > 0


def filter_as_column(request: Request) -> Request:
    """A column's own name may have a = in it."""
    if request.column or not request.filters:
        return request
    return request.but(column=str(request.filters[0]), filters=request.filters[1:])


class Beside:
    """What another column holds, for cross-checks: its values while few, and its blanks."""

    def __init__(self, table: Table, index: int, rows_before: int) -> None:
        self.name, self.label = table.name(index), table.label(index)
        self.values: dict[str, int] = {"": 0} if rows_before else {}
        self.blanks: set[str] = set()
        self._codes = [np.zeros(rows_before, np.uint16)]

    def add(self, cells: Sequence[str]) -> None:
        fresh = [cell for cell in dict.fromkeys(cells) if cell not in self.values]
        self.blanks.update(cell for cell in fresh if cell.lower() in _BLANKS)
        if self._codes and len(self.values) + len(fresh) <= MOST_VALUES:
            self.values |= {cell: code for code, cell in enumerate(fresh, len(self.values))}
            self._codes.append(np.fromiter(map(self.values.__getitem__, cells), np.uint16))
        else:
            self.values, self._codes = {}, []

    @property
    def codes(self) -> NDArray[np.uint16]:
        """Each row's value, as its position among `values`."""
        return np.concatenate(self._codes)

    def streams(self, request: Request) -> Refusal:
        """The refusal of a log that this column divides."""
        values = list(self.values)
        # Of a capture's requests and replies, the replies are fewer, and show the losses.
        counts = np.bincount(self.codes)
        likely = sorted(np.argsort(-counts, kind="stable")[:2], key=lambda code: counts[code])
        instead = [request.where(Filter(self.label, values[code])) for code in likely]
        return Refusal(f"it mixes several streams: {self.label} is {listed(values, 6)}", *instead)


def add_beside(
    others: dict[int, Beside], table: Table, block: Block, own: int, before: int
) -> None:
    for index in range(min(max(len(block.columns), len(others) + 1), 200)):
        if index != own:
            if index not in others:
                others[index] = Beside(table, index, before)
            others[index].add(block.column(index))

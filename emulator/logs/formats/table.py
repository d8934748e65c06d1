"""Rows with named or numbered columns, whatever file they come from, read a block at a time."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import compress, islice, zip_longest
from typing import NamedTuple

from emulator.logs import names
from emulator.logs.column import Column
from emulator.logs.evidence import Rows
from emulator.logs.request import Offer, Refusal, Request, listed, short

Row = tuple[int, list[str]]  # its line, and its cells
BLOCK = 4096
_MOST_COLUMNS = 200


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
    rows_above = 0  # of data, before the first that has a value in the column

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
            first = Offer(self.request.but(column=self.label(found[0])), "for the first")
            offers = [first] if column == self.request.column else []
            raise Refusal(f"two columns are named {column}", *offers)
        if not found:
            raise ValueError(f"no column is named {column}{self.evidence(0).listing}")
        return found[0]

    def name(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else ""

    def label(self, index: int) -> str:
        """What a user types to choose the column."""
        name = self.name(index)
        usable = name and name == short(name) and not re.search(r"^\d+$|[#=!]", name)
        return name if usable and self.matches(name) == [index] else str(index + 1)

    def evidence(self, index: int) -> Rows:
        """On a column, before any row is read."""
        return Rows(self.request, self.name(index), self.names, self.unit)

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


class OtherColumns:
    """Sums up the columns beside the one that is read, block by block."""

    def __init__(self, table: Table, own: int) -> None:
        self._table, self._own = table, own
        self._width = self._rows = 0
        self._columns: dict[int, Column] = {}

    def add(self, block: Block) -> None:
        self._width = min(max(self._width, len(block.columns)), _MOST_COLUMNS)
        for index in range(self._width):
            if index == self._own:
                continue
            if index not in self._columns:
                self._columns[index] = Column(self._table.name(index), self._table.label(index))
                self._columns[index].add([""] * self._rows)
            self._columns[index].add(block.column(index))
        self._rows += len(block.lines)

    @property
    def columns(self) -> list[Column]:
        return list(self._columns.values())

"""One column of a table that a person or a spreadsheet saved."""

import csv
import re
from itertools import dropwhile
from typing import NamedTuple

TRUTHS = {"true": "1", "false": "0"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf", re.IGNORECASE)
_CELL_ERROR = re.compile(r"#(?:N/A\b|[A-Z/0]{3,}[!?])")  # a spreadsheet's, as in #DIV/0!
_COMMENT = re.compile(rf"(?:^|\s)(?!{_CELL_ERROR.pattern})(?:#|//)")
_DELIMITERS = "\t;,|"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() in TRUTHS


def split(text: str) -> list[Row]:
    """The rows that hold anything, without comments and without empty cells at their ends."""
    lines = [(n, _COMMENT.split(line, 1)[0]) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line.strip()]
    # The middle of a file is data, whatever title or footer it has.
    sample = lines[(len(lines) + 1) // 2 - (len(lines) == 1)][1] if lines else ""
    delimiter = next((d for d in _DELIMITERS if d in sample), None)
    rows = [Row(n, _cells(line, delimiter)) for n, line in lines]
    return [row for row in rows if row.cells]


def header_in_comment(text: str) -> list[str]:
    """The cells of the last comment above the data, where tools often put the column names."""
    above = re.match(r"(?:\s*#(.*)\n)+", text)
    rows = split(above[1]) if above else []
    return rows[0].cells if rows else []


def body(rows: list[Row], index: int) -> list[Row]:
    """The rows from the first that has a value in this column: titles and headers have none."""

    def is_heading(row: Row) -> bool:
        return not (is_value(row.cell(index)) or _CELL_ERROR.match(row.cell(index)))

    return list(dropwhile(is_heading, rows))


def header(rows: list[Row], data: list[Row]) -> list[str]:
    """The cells just above the data, if they are as many as its columns."""
    above = rows[-len(data) - 1].cells if 0 < len(data) < len(rows) else []
    return above if above and len(above) == len(data[0].cells) else []


def find_column(text: str, rows: list[Row], column: str) -> tuple[int, list[Row]]:
    """The index of a column, given by name or counted from 1, and the rows below its header."""
    if column.isdecimal() and int(column) > 0:
        return int(column) - 1, body(rows, int(column) - 1)
    candidates = [(row.cells, rows[at + 1 :]) for at, row in enumerate(rows[:50])]
    for cells, below in [*candidates, (header_in_comment(text), rows)]:
        names = [_plain(cell) for cell in cells]
        if _plain(column) in names and all(len(names) >= len(row.cells) for row in below[:1]):
            if names.count(_plain(column)) > 1:
                raise ValueError(f"two columns are named {column}; choose one by its number")
            return names.index(_plain(column)), below
    raise ValueError(f"no column is named {column}{name_columns(rows)}")


def name_columns(rows: list[Row]) -> str:
    headers = [row.cells for row in rows[:50] if not any(map(is_value, row.cells))]
    return f" (it has {', '.join(headers[-1][:12])})" if headers else ""


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = line.split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells

"""trace: and heard: read a 0 or a 1 for every slot, from a column or from a file of no more."""

import re
from collections.abc import Sequence
from itertools import islice

from emulator.logs import names
from emulator.logs.delimited import is_value
from emulator.logs.request import Reading, Refusal, Request, check_length
from emulator.logs.table import Beside, Table, add_beside

_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0", "true_up": "1", "true_down": "1"}
_MEANINGS = {"trace": b"\0\1", "heard": b"\1\0"}


def bit(cell: str) -> str | None:
    if match := re.fullmatch(r"\+?([01])(?:[.,]0*)?", cell):
        return match[1]
    if is_value(cell) and cell[-1].isdigit() and "x" not in cell.lower() and float(cell) in (0, 1):
        return str(int(float(cell)))
    return _WORDS.get(cell.lower())


def only_digits(text: str) -> Reading | None:
    """One line of digits, as a run's folder keeps a trace."""
    return _reading(text.strip(), "trace") if re.fullmatch(r"[01]+\s*", text) else None


def read(table: Table, request: Request) -> Reading:
    index = table.find(request.column) if request.column else 0
    digits = _column(table, index, request) if request.column else _only_column(table, request)
    if not digits:
        raise ValueError(f"it holds no 0/1 values{table.listing}")
    name = table.name(index)
    if (kind := names.kind_of_flag(name) or request.kind) != request.kind:
        meant, read_as = ("received", "lost") if kind == "heard" else ("lost", "received")
        cause = (
            f"in a column named {name} 1 means {meant}, but {request.kind}: reads it as {read_as}"
        )
        raise Refusal(cause, request.but(kind=kind))
    return _reading(digits, request.kind)


def _reading(digits: str, kind: str) -> Reading:
    return Reading(digits.encode().translate(bytes.maketrans(b"01", _MEANINGS[kind])))


def _column(table: Table, index: int, request: Request) -> str:
    parts: list[str] = []
    others: dict[int, Beside] = {}
    rows, ended = 0, 0  # columns may differ in length: the line at which this one ended
    has_streams = any(map(names.is_stream, table.names))
    for block in table.blocks():
        cells = list(block.column(index))
        while cells and not cells[-1] and table.unit == "line":
            cells.pop()
        if cells and ended:
            raise _not_a_flag(table, ended, "", request)
        if len(cells) < len(block.lines):
            ended = ended or block.lines[len(cells)]
        parts.append(_bits(table, block.lines, cells, request))
        if has_streams:
            add_beside(others, table, block, index, rows)
        check_length((rows := rows + len(cells)) or 1)
    for other in others.values():
        several = len(other.values.keys() - {""}) > 1 and 2 * len(other.values) <= rows
        is_flag = all(map(bit, other.values)) and not re.search("(?i)stream|flow|id", other.name)
        if names.is_stream(other.name) and several and not is_flag:
            raise other.streams(request)
    return "".join(parts)


def _only_column(table: Table, request: Request) -> str:
    head = [cells for _, cells in islice(table.rows(), 100)]
    if len(head) == 1 and len(table.names) < 2:  # all on one line
        line, cells = next(table.rows())
        return (
            cells[0]
            if _are_runs(cells[:1], len(cells) == 1)
            else _bits(table, [line] * len(cells), cells, request)
        )
    parts: list[str] = []
    runs = _are_runs([" ".join(cells) for cells in head], len(head) > 1)
    length, width = 0, len(head[0][0]) if runs else 1
    for block in table.blocks():
        cells = list(block.column(0))
        if len(block.columns) > 1:
            rows = list(zip(*block.columns, strict=True))
            if any(any(row[1:]) and any(map(is_value, row)) for row in rows) or request.filters:
                raise _several_columns(table, head, request)
            cells = [" ".join(row).strip() for row in rows]
        if runs and length % width == 0 and _are_runs(["0" * width, *cells], True):
            parts.append("".join(cells))
        else:
            parts.append(_bits(table, block.lines, cells, request))
        check_length(length := length + len(parts[-1]))
    return "".join(parts)


def _are_runs(cells: list[str], possible: bool) -> bool:
    """Runs of digits are a trace only if they cannot be a list of numbers such as 10, 11, 100."""
    widths = {len(cell) for cell in cells[:-1]}
    even = not widths or (len(widths) == 1 and min(widths) >= 8)
    return possible and even and all(re.fullmatch("[01]+", cell) for cell in cells)


def _several_columns(table: Table, head: list[list[str]], request: Request) -> Refusal:
    columns = [at for at, cells in enumerate(zip(*head, strict=False)) if all(map(bit, cells))]
    columns.sort(key=lambda at: not names.kind_of_flag(table.name(at)))
    instead = [request.but(column=table.label(at)) for at in columns[:3]]
    return Refusal(f"it has several columns{table.listing}", *instead, request.but(kind="seq"))


def _bits(table: Table, lines: Sequence[int], cells: Sequence[str], request: Request) -> str:
    bits = {cell: bit(cell) or "" for cell in dict.fromkeys(cells)}
    for cell, digit in bits.items():
        if not digit:
            raise _not_a_flag(table, lines[cells.index(cell)], cell, request)
    return "".join(map(bits.__getitem__, cells))


def _not_a_flag(table: Table, line: int, cell: str, request: Request) -> ValueError:
    if not is_value(cell):
        return ValueError(f"{table.unit} {line} has {cell[:40]!r}, not 0 or 1")
    return Refusal(
        f"{table.unit} {line} has {cell[:40]}, not 0 or 1. Times, as in a Mahimahi delivery trace, "
        "do not record losses, and sequence numbers need seq:",
        request.but(kind="seq"),
    )

"""trace: and heard: read a 0 or a 1 for every slot, from a column or from a file of no more."""

import re
from collections.abc import Sequence
from itertools import islice

from emulator.logs import names
from emulator.logs.column import bit, is_value
from emulator.logs.evidence import Line, Rows
from emulator.logs.formats.table import OtherColumns, Table
from emulator.logs.request import Offer, Refusal, Request, check_length


class _NoFlag(Exception):
    def __init__(self, line: int, cell: str) -> None:
        self.line = Line(line, cell)


def is_stored_trace(text: str) -> bool:
    """One line of digits, as a run's folder keeps a trace."""
    return bool(re.fullmatch(r"[01]+\s*", text))


def read_stored_trace(text: str, request: Request) -> Rows:
    return Rows(request, flags=text.strip())


def read(table: Table) -> Rows:
    column = table.request.column
    index = table.find(column or "1")
    rows, others = table.evidence(index), OtherColumns(table, index)
    try:
        rows.flags = _column(table, index, others) if column else _only_column(table)
    except _NoFlag as error:
        rows.unread = error.line
    rows.others = others.columns
    return rows


def _column(table: Table, index: int, others: OtherColumns) -> str:
    parts: list[str] = []
    length = 0
    ended_at = 0  # columns may differ in length: the line at which this one ended
    others_matter = any(names.is_stream(name) or names.is_counter(name) for name in table.names)
    for block in table.blocks():
        cells = list(block.column(index))
        while cells and not cells[-1] and table.unit == "line":
            cells.pop()
        if cells and ended_at:
            raise _NoFlag(ended_at, "")
        if len(cells) < len(block.lines):
            ended_at = ended_at or block.lines[len(cells)]
        parts.append(_bits(block.lines, cells))
        if others_matter:
            others.add(block)
        length += len(cells)
        check_length(length or 1)
    return "".join(parts)


def _only_column(table: Table) -> str:
    head = [cells for _, cells in islice(table.rows(), 100)]
    if len(head) == 1 and len(table.names) < 2:  # all on one line
        line, cells = next(table.rows())
        if len(cells) == 1 and _are_digit_strings(cells):
            return cells[0]
        return _bits([line] * len(cells), cells)
    is_folded = len(head) > 1 and _are_digit_strings([" ".join(cells) for cells in head])
    width = len(head[0][0]) if is_folded else 1
    parts: list[str] = []
    length = 0
    for block in table.blocks():
        cells = list(block.column(0))
        if len(block.columns) > 1:
            rows = list(zip(*block.columns, strict=True))
            if table.request.filters or any(any(r[1:]) and any(map(is_value, r)) for r in rows):
                raise _several_columns(table, head)
            cells = [" ".join(row).strip() for row in rows]
        if is_folded and length % width == 0 and _are_digit_strings(["0" * width, *cells]):
            parts.append("".join(cells))
        else:
            parts.append(_bits(block.lines, cells))
        length += len(parts[-1])
        check_length(length)
    return "".join(parts)


def _are_digit_strings(cells: list[str]) -> bool:
    """Whether they are one trace cut into lines, and no list of numbers such as 10, 11, 100."""
    widths = {len(cell) for cell in cells[:-1]}
    even = not widths or (len(widths) == 1 and min(widths) >= 8)
    return even and all(re.fullmatch("[01]+", cell) for cell in cells)


def _several_columns(table: Table, head: list[list[str]]) -> Refusal:
    request = table.request
    of_bits = [at for at, cells in enumerate(zip(*head, strict=False)) if all(map(bit, cells))]
    named = [at for at in of_bits if names.kind_of_flag(table.name(at))]
    offers = [Offer(request.but(column=table.label(at))) for at in named[:3]]
    offers.append(Offer(request.but(kind="seq")))
    for label in map(table.label, of_bits[:3]):
        meaning = "a loss" if request.kind == "trace" else "an arrival"
        offers.append(Offer(request.but(column=label), f"if 1 in column {label} marks {meaning}"))
    return Refusal(f"it has several columns{table.evidence(0).listing}", *offers)


def _bits(lines: Sequence[int], cells: Sequence[str]) -> str:
    digits = {cell: bit(cell) or "" for cell in dict.fromkeys(cells)}
    for cell, digit in digits.items():
        if not digit:
            raise _NoFlag(lines[cells.index(cell)], cell)
    return "".join(map(digits.__getitem__, cells))

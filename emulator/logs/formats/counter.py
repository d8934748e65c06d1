"""seq: reads a column of the numbers that arrived."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from emulator.logs import names
from emulator.logs.column import HEAD, NOT_WHOLE, counts, whole
from emulator.logs.evidence import Line, Numbers, Rows
from emulator.logs.formats.table import OtherColumns, Table
from emulator.logs.request import Offer


def read(table: Table, patterns: list[Offer]) -> Rows:
    """The patterns are those that find a counter in the same text."""
    index = table.find(table.request.column or "1")
    rows = table.evidence(index)
    if not table.request.pattern:
        rows.alternatives = _other_counters(table, index, patterns)
    numbers, lines, others = [rows.numbers], [rows.lines], OtherColumns(table, index)
    unnumbered = table.rows_above
    for block in table.blocks():
        if "" in (cells := block.column(index)):
            block = block.where([cell != "" for cell in cells])
            unnumbered += len(cells) - len(block.lines)
            cells = block.column(index)
        values = _wholes(cells)
        if len(bad := np.flatnonzero(values == NOT_WHOLE)):
            rows.unread = Line(block.lines[bad[0]], cells[bad[0]])
            if bad[0] or any(map(len, numbers)):  # the column is right, and the cell is wrong
                rows.alternatives = []
            return rows
        numbers.append(values)
        lines.append(np.array(block.lines, np.int64))
        others.add(block)
    rows.numbers, rows.lines = np.concatenate(numbers), np.concatenate(lines)
    rows.others = others.columns
    if unnumbered:
        rows.notes.append(f"{unnumbered:,} rows have no number, and are left out")
    return rows


def _other_counters(table: Table, own: int, patterns: list[Offer]) -> list[Offer]:
    """Likeliest first: columns named as counters, counters inside text, columns that count."""
    named, skipping, gapless = [], [], []
    head = list(zip(*(cells for _, cells in islice(table.rows(), HEAD)), strict=False))
    for index in range(max(len(head), len(table.names))):
        name = table.name(index)
        if index == own or names.may_be_time(name) or names.numbers_a_capture(name):
            continue
        numbers = [whole(cell) for cell in head[index]] if index < len(head) else []
        if names.is_counter(name):
            named.append(index)
        elif not counts(numbers) and not counts(numbers[::-1]):
            continue
        elif max(numbers) - min(numbers) >= len(numbers) or names.may_be_counter(name):
            skipping.append(index)
        elif not (name and names.may_number_rows(name)):
            gapless.append(index)

    def offer(index: int) -> Offer:
        label = table.label(index)
        condition = "" if index in named else f"if column {label} numbers the packets sent"
        return Offer(table.request.but(column=label), condition)

    unnamed = skipping or gapless
    return [*map(offer, named[:3]), *patterns, *map(offer, unnamed[:3])]


def _wholes(cells: Sequence[str]) -> Numbers:
    if "".join(cells).isdecimal():  # as nearly always, and ten times quicker
        with suppress(ValueError, OverflowError):
            return np.fromiter(map(int, cells), np.int64).clip(max=2**62)
    return np.fromiter(map(whole, cells), np.int64)

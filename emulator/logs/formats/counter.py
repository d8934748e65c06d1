"""seq: reads a column of the numbers that arrived."""

import re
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
    request = table.request
    index = table.find(request.column or "1")
    rows = table.evidence(index)
    rows.step, rows.bits = _setting(table, "step", 10**15), _setting(table, "bits", 60)
    if not request.pattern:
        rows.alternatives = _other_counters(table, index, patterns)
    numbers, lines, others = [rows.numbers], [rows.lines], OtherColumns(table, index)
    unnumbered = table.rows_above
    for block in table.blocks():
        cells = block.column(index)
        if request.pattern and request.column:
            cells = [found[1] if (found := re.search(request.pattern, it)) else "" for it in cells]
        if not all(cells):
            block = block.where(list(map(bool, cells)))
            unnumbered += len(cells) - len(block.lines)
            cells = list(filter(None, cells))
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


def _setting(table: Table, key: str, most: int) -> int:
    values = table.setting(key)
    if values and (len(values) > 1 or not 0 < whole(values[0]) <= most):
        raise ValueError(f"#{key} takes one whole number, from 1 to {most:,}")
    return whole(values[0]) if values else 0


def _other_counters(table: Table, own: int, patterns: list[Offer]) -> list[Offer]:
    """Likeliest first: columns named as counters, counters inside text, columns that count."""
    named, skipping, gapless = [], [], []
    head = list(zip(*(cells for _, cells in islice(table.rows(), HEAD)), strict=False))
    for index in range(max(len(head), len(table.names))):
        name, offer = table.name(index), table.request.counting_by(table.label(index))
        if index == own or names.counts_no_packets(name):
            continue
        numbers = [whole(cell) for cell in head[index]] if index < len(head) else []
        if names.is_counter(name):
            named.append(offer)
        if not counts(numbers) and not counts(numbers[::-1]):
            continue
        if max(numbers) - min(numbers) >= len(numbers) or names.may_be_counter(name):
            skipping.append(offer)
        elif not (name and names.may_number_rows(name)):
            gapless.append(offer)
    is_named = names.is_counter(table.name(own))
    is_alone = named and len({*named, *skipping}) == 1 and not (is_named or table.request.column)
    if is_alone and not names.is_set_on_arrival(named[0].request.column):  # it may count arrivals
        return [Offer(named[0].request)]
    return [*(named[:3] if named or is_named else patterns), *(skipping or gapless)[:3]]


def _wholes(cells: Sequence[str]) -> Numbers:
    if "".join(cells).isdecimal():  # as nearly always, and ten times quicker
        with suppress(ValueError, OverflowError):
            return np.fromiter(map(int, cells), np.int64).clip(max=2**62)
    return np.fromiter(map(whole, cells), np.int64)

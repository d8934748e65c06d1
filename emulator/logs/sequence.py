"""seq: reads a column of the numbers that arrived. The other columns cross-check it."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from emulator.logs import counters, doubts, names
from emulator.logs.counters import Numbers
from emulator.logs.request import Reading, Refusal, Request, check_length
from emulator.logs.table import Beside, Table, add_beside

_WHOLE = re.compile(r"\+?(\d{1,19})(?:[.,]0*)?|(0x[\da-f]{1,15})", re.IGNORECASE)


def read(table: Table, request: Request) -> Reading:
    index = table.find(request.column or "1")
    instead = [request.but(column=table.label(at)) for at in _counters(table) if at != index]
    _check_name(table, index, request, instead)
    numbers, lines, others, skipped = _numbers(table, index, instead)
    if len(numbers) < 2 and not (len(numbers) and request.span):
        raise Refusal(
            f"it needs at least two sequence numbers, one to a line{table.listing}", *instead
        )
    if len(numbers) > 4 and numbers.max() <= 1:
        flags = request.but(kind="trace", span=None)
        raise Refusal("it holds only 0 and 1; recorded losses need trace:", flags)

    def place(at: int) -> str:
        return f"{table.unit} {lines[at]}"

    if len(numbers) == 2 and not request.span:
        check_length(int(abs(numbers[1] - numbers[0])) + 1)
    if not request.span:
        doubts.refuse_clock(numbers, table.name(index), request, instead)
    doubts.refuse_streams(numbers, others, request)
    try:
        scale, notes = counters.follow(numbers, place, span=request.span)
        if not request.span:
            notes += doubts.check_gaps(numbers, scale, place, request)
    except counters.Mixed as error:
        raise doubts.mixed(error, numbers, others, request) from None
    except counters.Wild as error:
        raise doubts.wild(error, numbers, others, request) from None
    if request.span and any("restarts" in note for note in notes):
        raise Refusal("the counter restarts, so no one range was sent", request.but(span=None))
    if not len(scale):
        shown = f"they run from {numbers.min()} to {numbers.max()}"
        notes.append(f"no number is in that range: {shown}")
    else:
        doubts.refuse_rows_sent(scale, others, request)
    first, last = request.span or (int(scale.min()), int(scale.max()))
    losses = counters.losses(scale, first, last)
    if others and 1 not in losses:
        notes.append("no number is missing, as also in a log with a row for each packet sent")
    if skipped:
        notes.append(f"{skipped:,} rows have no number, and are left out")
    return Reading(losses, tuple(notes))


def _counters(table: Table) -> list[int]:
    """The columns that may be the counter: by their names, or else by their first rows."""
    if named := [at for at, name in enumerate(table.names) if names.is_counter(name)]:
        return named[:3]
    head = zip(*(cells for _, cells in islice(table.rows(), 50)), strict=False)
    return [at for at, cells in enumerate(islice(head, 200)) if _counts(cells)][:3]


def _counts(cells: Sequence[str]) -> bool:
    numbers = [_whole(cell) for cell in cells]
    steps = np.diff(numbers)
    return min(numbers) >= 0 and int(np.sum((steps > 0) & (steps < 4))) > 0.6 * len(steps)


def _check_name(table: Table, index: int, request: Request, instead: list[Request]) -> None:
    name = table.name(index)
    if names.is_time(name) and not (request.column and request.span):
        raise Refusal(f"its column {name} is a time, not a counter{table.listing}", *instead)
    if request.column or names.is_counter(name):
        return
    if named := [name for name in table.names if names.is_counter(name)]:
        raise Refusal(f"its column {named[0]} is not the first{table.listing}", *instead)
    if name.lower() in ("no.", "frame.number"):
        raise Refusal(
            f"its column {name} numbers the rows, not the packets sent{table.listing}", *instead
        )


def _numbers(
    table: Table, index: int, instead: list[Request]
) -> tuple[Numbers, Numbers, list[Beside], int]:
    """The counter, the line of each of its numbers, the other columns, and the rows with none."""
    numbers, lines = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    others: dict[int, Beside] = {}
    rows = skipped = 0
    for block in table.blocks():
        if "" in (cells := block.column(index)):
            block = block.where(list(map(bool, cells)))
            skipped += len(cells) - len(block.lines)
            cells = block.column(index)
        numbers.append(_wholes(cells))
        lines.append(np.array(block.lines, np.int64))
        if len(bad := np.flatnonzero(numbers[-1] < 0)):
            line, cell = block.lines[bad[0]], cells[bad[0]][:40]
            cause = f"{table.unit} {line} has {cell!r}, not a sequence number"
            raise Refusal(cause, *instead) if rows + bad[0] == 0 else ValueError(cause)
        add_beside(others, table, block, index, rows)
        rows += len(cells)
    return np.concatenate(numbers), np.concatenate(lines), list(others.values()), skipped


def _wholes(cells: Iterable[str]) -> Numbers:
    if "".join(cells).isdecimal():
        with suppress(ValueError, OverflowError):
            return np.fromiter(map(int, cells), np.int64).clip(max=2**62)
    return np.fromiter(map(_whole, cells), np.int64)


def _whole(cell: str) -> int:
    """-1 if it is no whole number."""
    if not (match := _WHOLE.fullmatch(cell)):
        return -1
    return min(2**62, int(match[1]) if match[1] else int(match[2], 16))

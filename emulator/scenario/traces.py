"""Measured links. Each reader gives one byte a slot, 1 for a loss, or raises ValueError."""

import re
from itertools import pairwise

from emulator.scenario import columns
from emulator.scenario.columns import Row
from nodes.basics import limits

_DIGITS = bytes.maketrans(b"01", b"\0\1")
_BIT = re.compile(r"\+?([01])(?:[.,]0*)?")
_PING_REPLY = re.compile(r"^.*?bytes from .*?\b(?:icmp_seq|icmp_req|seq)=(\d+)", re.MULTILINE)
_PING_TOTAL = re.compile(r"(\d+) packets transmitted")
_PING_FROM_ZERO = re.compile(r"^PING6\(|^PING .*\): \d+ data bytes", re.MULTILINE)
_SEQUENCE_HEADING = re.compile(r"(\w+[._])?seq(uence)?[ _-]?(no|nr|num|number)?", re.IGNORECASE)
_WRAP = 2**16


def read_losses(text: str, column: str) -> bytes:
    """Recorded 0/1 values: in a column, or all on one line."""
    rows = columns.split(text)
    if not rows:
        raise ValueError("the file is empty")
    if column:
        index, rows = columns.find_column(text, rows, column)
        while rows and len(rows[-1].cells) <= index:  # columns may differ in length
            rows.pop()
        digits = [_bit(row.line, row.cell(index)) for row in rows]
    else:
        digits = _only_column(rows)
    if not digits:
        raise ValueError(f"it holds no 0/1 values{columns.name_columns(rows)}")
    losses = "".join(digits).encode().translate(_DIGITS)
    _check_length(len(losses))
    return losses


def _only_column(rows: list[Row]) -> list[str]:
    data = columns.body(rows, 0)
    if len(data) == 1 and len(columns.header(rows, data)) < 2:
        data = [Row(data[0].line, [cell]) for cell in data[0].cells]
    if any(
        len(row.cells) > 1 and any(map(columns.is_value, row.cells)) for row in data or rows[-1:]
    ):
        raise ValueError(
            f"it has several columns{columns.name_columns(rows)}; choose one with FILE#COLUMN"
        )
    cells = [" ".join(row.cells) for row in data]
    # Runs of digits are a trace only if they cannot be a list of numbers such as 10, 11, 100.
    widths = {len(cell) for cell in cells[:-1]}
    in_runs = not widths or (len(widths) == 1 and min(widths) >= 8)
    if in_runs and all(re.fullmatch("[01]+", cell) for cell in cells):
        return cells
    return [_bit(row.line, cell) for row, cell in zip(data, cells, strict=True)]


def _bit(line: int, cell: str) -> str:
    if cell in ("0", "1"):
        return cell
    if cell.lower() in columns.TRUTHS:
        return columns.TRUTHS[cell.lower()]
    if match := _BIT.fullmatch(cell):
        return match[1]
    if not columns.is_value(cell):
        raise ValueError(f"line {line} has {cell[:40]!r}, not 0 or 1")
    if float(cell) in (0, 1):
        return str(int(float(cell)))
    raise ValueError(
        f"line {line} has {cell[:40]}, not 0 or 1; a log of sequence numbers needs seq:, "
        "and times (as in a Mahimahi delivery trace) do not record losses"
    )


def read_sequence(text: str, choice: str) -> tuple[bytes, int]:
    """A log of the numbers received, or `ping` output; also how often its numbers step back.

    `choice` is COLUMN, FIRST-LAST, or both with a # between.
    """
    span = re.search(r"(?:^|#)(\d+)-(\d+)$", choice)
    column = choice[: span.start()] if span else choice
    is_ping = not column and re.search(r"^PING|_seq=", text, re.MULTILINE)
    numbers, first, last = _ping(text) if is_ping else _log(text, column)
    if span:
        first, last = int(span[1]), int(span[2])
        if first > last:
            raise ValueError(f"#{first}-{last} is not the range of numbers sent, such as #0-299")
    _check_length(last - first + 1)
    losses = bytearray(b"\1") * (last - first + 1)
    for number in numbers:
        if first <= number <= last:
            losses[number - first] = 0
    return bytes(losses), sum(later < earlier for earlier, later in pairwise(numbers))


def _ping(text: str) -> tuple[list[int], int, int]:
    if len(re.findall(r"^PING", text, re.MULTILINE)) > 1:
        raise ValueError("it holds several runs of ping; keep one")
    numbers = _unwrap([int(number) for number in _PING_REPLY.findall(text)])
    total = _PING_TOTAL.search(text)
    if not numbers and not total:
        raise ValueError("ping got no reply and printed no total")
    first = 0 if 0 in numbers or _PING_FROM_ZERO.search(text) else 1
    if not total and "PING" not in text:  # an excerpt: what came before it is unknown
        first = min(numbers)
    # Losses after the last reply show only in the total and in error lines.
    mentioned = _unwrap([int(number) for number in re.findall(r"\b(?:icmp_)?seq[= ](\d+)", text)])
    return numbers, first, first + int(total[1]) - 1 if total else max(mentioned + numbers)


def _log(text: str, column: str) -> tuple[list[int], int, int]:
    rows = columns.split(text)
    if not rows:
        raise ValueError("the file is empty")
    index, data = columns.find_column(text, rows, column or "1")
    header = columns.header(rows, data)
    named = [cell for cell in header if _SEQUENCE_HEADING.fullmatch(cell)]
    if not column and named and named[0] != header[0]:
        raise ValueError(f"its column {named[0]} is not the first; choose it with FILE#{named[0]}")
    numbers = []
    for row in data:
        cell = row.cell(index)
        if not (match := re.fullmatch(r"\+?(\d{1,19})([.,]0*)?", cell)):
            raise ValueError(f"line {row.line} has {cell[:40]!r}, not a sequence number")
        numbers.append(int(match[1]))
    if len(numbers) < 2:
        raise ValueError("it needs at least two sequence numbers, one to a line")
    if len(numbers) > 4 and max(numbers) <= 1:
        raise ValueError("it holds only 0 and 1; recorded losses need trace:")
    numbers = _unwrap(numbers)
    return numbers, min(numbers), max(numbers)


def _unwrap(numbers: list[int]) -> list[int]:
    """Undo the roll-over of a 16-bit counter."""
    if not numbers or max(numbers) >= _WRAP:
        return numbers
    result, offset = numbers[:1], 0
    for before, number in pairwise(numbers):
        if abs(number - before) > 0.9 * _WRAP:
            offset += _WRAP if number < before else -_WRAP
        result.append(number + offset)
    return result


def _check_length(length: int) -> None:
    if not 0 < length <= limits.TRACE_LENGTH:
        raise ValueError(f"it spans {length:,} slots; the limits are 1 and {limits.TRACE_LENGTH:,}")

"""What cells mean, and a summary of a column that was not asked for, small whatever its length."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from emulator.logs import names

_VALUE = re.compile(r"(?i)[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|0x[\da-f]+|nan|inf|true|false")
_WHOLE = re.compile(r"(?i)\+?(?P<decimal>\d{1,19})(?:[.,]0*)?|(?P<hex>0x[\da-f]{1,15})")
_BITS = {"true": "1", "false": "0", "yes": "1", "no": "0", "true_up": "1", "true_down": "1"}
_NO_MEASUREMENT = re.compile(r"^(?:[^\d\n]*|(?:0|-1|-999+|9999+)(?:\.0*)?)$", re.MULTILINE)
_MOST_VALUES = 1024
_MOST_MARKS = 64
HEAD = 64
NOT_WHOLE = -1


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def whole(cell: str) -> int:
    if not (match := _WHOLE.fullmatch(cell)):
        is_whole = re.fullmatch(r"(?i)\d(\.\d+)?e\+(0\d|1[0-4])", cell) and float(cell) % 1 == 0
        return int(float(cell)) if is_whole else NOT_WHOLE  # as numpy.savetxt writes it
    return min(2**62, int(match["decimal"]) if match["decimal"] else int(match["hex"], 16))


def bit(cell: str) -> str | None:
    if match := re.fullmatch(r"\+?([01])(?:[.,]0*)?", cell):
        return match[1]
    if is_value(cell) and cell[-1].isdigit() and "x" not in cell.lower() and float(cell) in (0, 1):
        return str(int(float(cell)))
    return _BITS.get(cell.lower())


def floats(cells: Iterable[str]) -> list[float]:
    return [float(cell) for cell in cells if re.fullmatch(r"-?\d+(\.\d*)?", cell)]


def counts(numbers: Sequence[int]) -> bool:
    """Whether they rise as a counter does: mostly by little, and at times by 1."""
    steps = [after - before for before, after in pairwise(numbers)]
    small = sum(0 < step < 4 for step in steps)
    return 1 in steps and NOT_WHOLE not in numbers and small > 0.6 * len(steps)


class Column:
    def __init__(self, index: int, name: str, label: str) -> None:
        self.index, self.name = index, name
        self.label = label  # what a user types to choose it
        self.rows = 0
        self.head: list[str] = []
        self.last = ""
        self.values: dict[str, int] = {}  # each with its code; empty once they are too many
        self.marks: set[str] = set()  # blanks, words, and numbers such as -1 that stand for none
        self._codes: list[NDArray[np.uint16]] | None = []

    def add(self, cells: Sequence[str]) -> None:
        if not cells:
            return
        self.rows += len(cells)
        self.head += cells[: HEAD - len(self.head)]
        self.last = cells[-1]
        fresh = [cell for cell in dict.fromkeys(cells) if cell not in self.values]
        if fresh and len(self.marks) < _MOST_MARKS:
            text = "\n".join(fresh)
            self.marks |= set(_NO_MEASUREMENT.findall(text)).intersection(fresh)
            if names.says_failure(text):
                self.marks.update(filter(names.says_failure, fresh))
        if self._codes is not None and len(self.values) + len(fresh) <= _MOST_VALUES:
            self.values |= {cell: code for code, cell in enumerate(fresh, len(self.values))}
            self._codes.append(np.fromiter(map(self.values.__getitem__, cells), np.uint16))
        else:
            self.values, self._codes = {}, None

    @property
    def codes(self) -> NDArray[np.uint16]:
        """Each row's value, as its position among `values`."""
        return np.concatenate(self._codes or [])

    @property
    def by_frequency(self) -> list[str]:
        """The values, commonest first."""
        rows = np.bincount(self.codes)
        return sorted(self.values, key=lambda value: -rows[self.values[value]])

    @cached_property
    def blanks(self) -> list[str]:
        """The cells that stand among measurements, and cannot be measurements themselves."""
        cells = [cell for cell in [*self.head, self.last] if cell not in self.marks]
        if not cells and self.values.keys() <= self.marks:
            return []
        blanks = [mark for mark in sorted(self.marks) if not floats([mark])]
        if names.may_be_near_zero(self.name):
            return blanks
        suspects = self.marks
        if names.is_time_or_level(self.name):  # a loss may get one extreme, such as the timeout
            suspects = suspects | {cell for cell in cells if cells.count(cell) > 1}
        elif self.name and not names.is_set_on_arrival(self.name):
            suspects = {mark for mark in suspects if floats([mark]) != [0]}
        for cell in sorted(suspects - self._start_of_clock()):
            measured = floats(other for other in cells if other != cell)
            if floats([cell]) and measured and _lies_apart(float(cell), measured):
                blanks.append(cell)
        return blanks

    def _start_of_clock(self) -> set[str]:
        numbers = floats(self.head)
        is_clock = numbers in (sorted(numbers), sorted(numbers, reverse=True))
        return {self.head[0], self.last} if is_clock and len(set(numbers)) > 2 else set()

    @property
    def numbers_spanned(self) -> int | None:
        """From its first number to its last, if it counts, in its cells or in their text."""
        *head, last = (whole(names.counter_in(cell) or cell) for cell in [*self.head, self.last])
        steps = [after - before for before, after in pairwise(head)]
        goes_round = max(steps, default=0) == 1 and min(steps) < 0  # as a channel's number may
        if last != NOT_WHOLE and not goes_round and (counts(head) or counts(head[::-1])):
            return abs(last - head[0]) + 1
        return None


def _lies_apart(number: float, measured: list[float]) -> bool:
    low, high = min(measured), max(measured)
    distance = max(low - number, number - high)
    if number in (0, -1):
        are_fine = any(value % 1 for value in measured) and low >= 1
        return len(measured) > 4 and (distance >= max(5, (high - low) / 8) or are_fine)
    return len(set(measured)) > 2 and distance > max(2 * (high - low), 100)

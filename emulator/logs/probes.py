"""What the tools that send numbered probes share: replies, checked against the tool's own total."""

import re
from array import array
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emulator.logs import counters
from emulator.logs.request import Filter, Reading, Refusal, Request, listed


class Total(NamedTuple):
    sent: int
    received: int


@dataclass
class Probes:
    tool: str
    first: int  # the number of the tool's first probe
    whole: bool = False  # the log has the tool's opening line, so its start is not cut off
    total: Total | None = None
    wraps: bool = False  # at 16 bits
    extra: int = 0  # duplicates and errors that the total may count as received
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    heard: bytearray = field(default_factory=bytearray)

    def add(self, line: int, number: int, heard: bool) -> None:
        self.lines.append(line)
        self.numbers.append(number % 2**16 if self.wraps else number)
        self.heard.append(heard)

    def reading(self, request: Request) -> Reading:
        if not self.numbers and not self.total:
            raise ValueError(f"{self.tool} got no reply and printed no total")
        if self.total and self.total.received and not any(self.heard):
            raise self._refusal("it has only totals, and does not say which packets were lost")
        numbers, notes = self._counted()
        replies = counters.distinct(numbers[np.frombuffer(self.heard, bool)])
        first, last = self.first, int(numbers.max(initial=self.first))
        whole = self.whole
        if self.total:
            sent, received = self.total
            whole = whole or len(replies) + self.extra >= received
            highest, last = last, first + sent - 1
            if self.wraps and not whole and last - highest >= 2**16:  # it wrapped before this part
                laps = (last - highest) // 2**16 * 2**16
                numbers, replies = numbers + laps, replies + laps
            start = first if whole else int(numbers.min())
            missing = received - len(replies) - self.extra
            if highest > last or len(replies) > received or missing > start - first:
                cause = f"it shows {len(replies):,} replies, which contradicts {self.tool}'s total"
                if not request.span:
                    raise self._refusal(cause)
                notes.append(f"{cause} of {received:,}")
        if not whole and numbers.min() > first and not request.span:
            first = int(numbers.min())
            notes.append(f"an excerpt, from number {first:,}")
        return Reading(counters.losses(replies, *request.span or (first, last)), tuple(notes))

    def _counted(self) -> tuple[counters.Numbers, list[str]]:
        numbers = np.array(self.numbers, np.int64)
        if not self.whole and not self.total:  # the lines may come from several runs
            try:
                return counters.follow(numbers, lambda i: f"line {self.lines[i]}", (16,))
            except counters.Mixed:
                raise ValueError(f"it mixes several runs of {self.tool}; keep one") from None
        steps = np.diff(numbers, prepend=self.first if self.whole else numbers[:1])
        laps = np.cumsum((steps < -(2**12)) * 1 - (steps > 2**16 - 2**12)) * self.wraps
        laps -= laps[:1].clip(max=0)
        return numbers + laps * 2**16, [counters.unwrapped(16)] * bool(laps.any())

    def _refusal(self, cause: str) -> ValueError:
        assert self.total
        sent, received = self.total
        cause += f" ({sent:,} sent, {received:,} received)"
        if received > sent:
            return ValueError(cause)
        return ValueError(
            f"{cause}; for independent losses at that rate, type {1 - received / sent:.6g}"
        )


def choose(request: Request, key: str, values: Collection[str], plural: str) -> str:
    """The one run or host that is meant: the only one, or the one that #KEY=VALUE names."""
    mine = [rule for rule in request.filters if rule.key.lower() == key]
    kept = [value for value in values if all(rule.keeps(value) for rule in mine)]
    if len(kept) == 1:
        return kept[0]
    others = request.but(filters=tuple(rule for rule in request.filters if rule not in mine))
    cause = f"it holds several {plural}" if kept else f"it has no {key} {mine[0].value}"
    instead = (others.where(Filter(key, value)) for value in list(values)[:3])
    raise Refusal(f"{cause} (it has {listed(values)})", *instead)


def check_keys(request: Request, *keys: str) -> None:
    known = tuple(rule for rule in request.filters if rule.key.lower() in keys)
    if unknown := [rule.key for rule in request.filters if rule not in known]:
        raise Refusal(f"this log has no {unknown[0]} to choose by", request.but(filters=known))


def one_run(text: str, opening: re.Pattern[str], request: Request) -> str:
    """The run that #run=N names, among runs that each start with the tool's opening line."""
    starts = [text.rfind("\n", 0, match.start()) + 1 for match in opening.finditer(text)]
    runs = {str(n): ends for n, ends in enumerate(pairwise([0, *starts[1:], len(text)]), 1)}
    start, end = runs[choose(request, "run", runs, "runs")]
    return "\n" * text.count("\n", 0, start) + text[start:end]  # lines keep their numbers

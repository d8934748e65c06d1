"""#/PATTERN/ on the lines of any text: it finds the counter, or else marks lines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise

from emulator.logs import names
from emulator.logs.evidence import Line, Rows
from emulator.logs.formats.delimited import find_delimiter, split_cells
from emulator.logs.formats.table import Row, Table
from emulator.logs.request import Offer, Request, Span, short
from emulator.logs.text import lines, shape

_WORD = re.compile(r"(?i)(?:\(?no |timed )?[^\s,;|\"]+")  # "no reply" is one, as it says one thing
_MOST_WORDS = 32
_SENT = re.compile(
    r"(?i)\b(\d{1,8}) (?:packets|packet\(s\)|probes) (?:transmitted|sent)|\bsent (\d{1,8}) probes"
)


def mark_lines(text: str, request: Request) -> Rows:
    """Each line that is not blank is a packet. The user is believed, but told of a title."""
    if request.filters:
        raise ValueError(f"#{request.filters[0]} picks rows, so the pattern needs a #COLUMN too")
    search = re.compile(request.pattern).search
    rows = Rows(request)
    rows.flags = "".join("1" if search(line) else "0" for line in lines(text) if line.strip())
    ends = text[: 2**14].strip().split("\n"), text[-(2**14) :].strip().split("\n")
    for place, line, near in ("first", ends[0][0], ends[0]), ("last", ends[1][-1], ends[1]):
        shapes = list(map(shape, near))
        if shapes.count(shape(line)) == 1 < len(near) - len(set(shapes)) and not search(line):
            rows.notes.append(f"its {place} line, {short(line)!r}, counts as a packet too")
    return rows


class MatchingLines(Table):
    """The rest of each line is evidence: its cells, if there is a header, and then its words."""

    def __init__(self, text: str, request: Request) -> None:
        self._text, self.request, self.notes = text, request, []
        self._pattern = re.compile(request.pattern)
        self._delimiter = find_delimiter(text)
        filled = (Line(number, line) for number, line in enumerate(lines(text), 1) if line.strip())
        if not (top := next(filled, None)):
            raise ValueError("the file is empty")
        if not (match := next(filter(self._pattern.search, lines(text)), None)):
            raise ValueError(f"no line matches the pattern; {top.quoted()}")
        header, cells = (split_cells(line, self._delimiter) for line in (top.text, match))
        has_header = self._delimiter and top.text != match and len(header) == len(cells)
        self._header = header if has_header else []
        self.names = ["", *self._header, *(f"word{n + 1}" for n in range(_MOST_WORDS))]

    def rows(self) -> Iterator[Row]:
        width = len(self._header)
        last = 0
        for number, line in enumerate(lines(self._text), 1):
            if found := self._pattern.search(line):
                cells = split_cells(line, self._delimiter) + [""] * width if width else []
                words = _WORD.findall(line[:1000])[:_MOST_WORDS]
                yield (last := number), [(found[1] or "").strip(), *cells[:width], *words]
        failures = filter(names.says_failure, islice(lines(self._text), last, None))
        if not self.request.span and (line := next(failures, "")):
            self.notes.append(f"{short(line)!r} follows the last number, and is not counted")


def suggestions(sample: str, request: Request) -> list[Offer]:
    """Patterns for the counters that stand in the text after a label, likeliest first."""
    counters: dict[tuple[str, str], list[int]] = defaultdict(list)
    for found in names.COUNTER_IN_TEXT.finditer(sample):
        gap = found["gap"] if re.fullmatch("[=:]? ?", found["gap"]) else r"\W+"
        counters[found["label"], gap].append(int(found["number"]))
    named = [key for key in counters if names.is_counter(key[0])]
    offers = []
    for label, gap in [*dict.fromkeys([*named, *counters])][:20]:
        numbers = counters[label, gap]
        skips = 1 < len(set(numbers)) <= max(numbers) - min(numbers)  # a count of lines does not
        if skips or (label, gap) in named:
            start = r"\b" if re.search(rf"\w{label}{gap}\d", sample) else ""
            span = request.span or _range_sent(sample, numbers)
            asked = request.but(column="", pattern=rf"{start}{label}{gap}(\d+)", span=span)
            rises = sum(a > b for a, b in pairwise(numbers)) < len(numbers) / 4  # as one stream
            is_sure = skips and rises and named == [(label, gap)] and not request.column
            offers.append(Offer(asked, "" if is_sure else f"{label} numbers those that arrived"))
    return offers[:3]


def _range_sent(sample: str, numbers: list[int]) -> Span | None:
    """If the text has a total, which shows the losses after the last number too."""
    totals = [int("".join(groups)) for groups in _SENT.findall(sample)]
    sent = Span(first := int(0 not in numbers), first + sum(totals) - 1)
    return sent if len(totals) == 1 and max(numbers) <= sent.last else None

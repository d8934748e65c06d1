"""#/PATTERN/: any text, as a table whose first column is the pattern's group."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from emulator.logs import names
from emulator.logs.evidence import Line
from emulator.logs.formats.delimited import find_delimiter, split_cells
from emulator.logs.formats.table import Row, Table
from emulator.logs.request import Offer, Request, Span
from emulator.logs.text import lines

_WORD = re.compile(r"(?i)(?:\(?no |timed )?[^\s,;|\"]+")  # "no reply" is one, as it says one thing
_MOST_WORDS = 32
_SENT = re.compile(
    r"(?i)\b(\d{1,8}) (?:packets|packet\(s\)|probes) (?:transmitted|sent)|\bsent (\d{1,8}) probes"
)


class MatchingLines(Table):
    """The rest of each line is evidence: its cells, if there is a header, and then its words."""

    def __init__(self, text: str, request: Request) -> None:
        self._text, self.request = text, request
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
        for number, line in enumerate(lines(self._text), 1):
            if found := self._pattern.search(line):
                cells = split_cells(line, self._delimiter) + [""] * width if width else []
                words = _WORD.findall(line[:1000])[:_MOST_WORDS]
                yield number, [(found[1] or "").strip(), *cells[:width], *words]


def suggestions(sample: str, request: Request) -> list[Offer]:
    """Patterns for the counters that stand in the text after a label, likeliest first."""
    counters: dict[tuple[str, str], list[int]] = defaultdict(list)
    for found in names.COUNTER_IN_TEXT.finditer(sample):
        gap = found["gap"] if re.fullmatch("[=:]? ?", found["gap"]) else r"\W+"
        counters[found["label"], gap].append(int(found["number"]))
    sure, likely = [], []
    for (label, gap), numbers in islice(counters.items(), 20):
        inside_a_word = re.search(rf"\w{label}{gap}\d", sample)
        pattern = (r"\b" if inside_a_word else "") + rf"{label}{gap}(\d+)"
        span = request.span or _range_sent(sample, numbers)
        asked = request.but(column="", pattern=pattern, span=span)
        if names.is_counter(label):
            sure.append(Offer(asked))
        elif 1 < len(set(numbers)) <= max(numbers) - min(numbers):  # a receiver's count has no gap
            likely.append(Offer(asked, f"if {label} numbers the packets sent"))
    return [*sure, *likely][:3]


def _range_sent(sample: str, numbers: list[int]) -> Span | None:
    """If the text has a total, which shows the losses after the last number too."""
    totals = [int("".join(groups)) for groups in _SENT.findall(sample)]
    first = 0 if 0 in numbers else 1
    if len(totals) == 1 and max(numbers) < first + totals[0]:
        return Span(first, first + totals[0] - 1)
    return None

"""What a user asks of a log, and the two answers: a reading or a refusal."""

import re
import shlex
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from nodes.basics import limits

_PATTERN = re.compile(r"(?:^|#)/(.*)/(?=#|$)", re.DOTALL)
_LONGEST_QUOTE = 40


class Filter(NamedTuple):
    """KEY=VALUE, or KEY!=VALUE."""

    key: str
    value: str
    equal: bool = True

    def __str__(self) -> str:
        return f"{self.key}{'=' if self.equal else '!='}{self.value}"

    def keeps(self, cell: str) -> bool:
        value = self.value.strip()
        if re.fullmatch(r"-?\d+\.0*", cell):  # as spreadsheets and pandas write whole numbers
            cell, value = (re.sub(r"\.0*$", "", text) for text in (cell, value))
        if cell.lower() in ("true", "false"):
            cell, value = cell.lower(), value.lower()
        return (cell == value) == self.equal


class Span(NamedTuple):
    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"

    @property
    def length(self) -> int:
        return self.last - self.first + 1


@dataclass(frozen=True)
class Request:
    """KIND:FILE#COLUMN#/PATTERN/#KEY=VALUE#FIRST-LAST"""

    kind: str
    file: str
    column: str = ""
    pattern: str = ""
    filters: tuple[Filter, ...] = ()
    span: Span | None = None

    @classmethod
    def parse(cls, kind: str, file: str, choice: str) -> "Request":
        pattern = ""
        if found := _PATTERN.search(choice):  # first, as it may hold a # or a =
            pattern = _checked_pattern(found[1])
            choice = _PATTERN.sub("", choice).removeprefix("#")
        elif re.search(r"(?:^|#)/.*\\d", choice):
            raise ValueError(r"a pattern stands between two slashes, as in #/seq=(\d+)/")
        column, filters, span = [], [], None
        for part in choice.split("#"):
            if kind == "seq" and (ends := re.fullmatch(r"(\d{1,19})-(\d{1,19})", part)):
                span = Span(int(ends[1]), int(ends[2]))
                if not span.first <= span.last < 2**62:
                    raise ValueError(f"#{part} is not the range of numbers sent, such as #0-299")
                check_length(span.length)
            elif match := re.fullmatch(r"(.+?)(!?)=(.*)", part):
                filters.append(Filter(match[1], match[3], equal=not match[2]))
            else:
                column.append(part)
        return cls(kind, file, "#".join(column), pattern, tuple(filters), span)

    @property
    def choice(self) -> str:
        """All that follows the file's name and its #."""
        parts = self.column, self.pattern and f"/{self.pattern}/", *self.filters, self.span
        return "#".join(str(part) for part in parts if part)

    def __str__(self) -> str:
        """As a shell takes it."""
        link = f"{self.kind}:{self.file}" + (f"#{self.choice}" if self.choice else "")
        return link if re.fullmatch(r"[\w:/.#=@+,~-]+", link) else shlex.quote(link)

    def but(self, **changes: Any) -> "Request":
        return replace(self, **changes)

    def where(self, *filters: Filter) -> "Request":
        return self.but(filters=self.filters + filters)


def _checked_pattern(pattern: str) -> str:
    try:
        with warnings.catch_warnings(action="error"):  # [[:digit:]] only warns
            groups = re.compile(pattern).groups
    except (re.error, Warning, OverflowError, RecursionError) as error:
        raise ValueError(f"the pattern is not a regular expression of Python: {error}") from None
    if groups != 1:
        others = "; write the others as (?:…)" if groups else ""
        raise ValueError(
            rf"the pattern needs one group, around the counter, as in /seq=(\d+)/, "
            f"and has {groups}{others}"
        )
    return pattern


class Reading(NamedTuple):
    losses: bytes  # one for each slot, 1 for a loss
    notes: tuple[str, ...] = ()


class Offer(NamedTuple):
    """A request that the user may have meant. It is shown only once it has passed the gate."""

    request: Request
    condition: str = ""  # what the log cannot tell, as in "if 1 marks an arrival"
    slots: int | None = None  # the length that it must give, where the evidence tells


class Refusal(ValueError):
    """A cause, and the offers, likeliest first."""

    def __init__(self, cause: str, *offers: Offer) -> None:
        super().__init__(cause)
        self.offers = offers


def check_length(length: int) -> None:
    if not 0 < length <= limits.TRACE_LENGTH:
        raise ValueError(f"it spans {length:,} slots; the limits are 1 and {limits.TRACE_LENGTH:,}")


def short(text: str) -> str:
    """A piece of a log, fit for a message of one line."""
    piece = "".join(char if char.isprintable() else " " for char in text[:_LONGEST_QUOTE])
    return piece + ("…" if len(text) > _LONGEST_QUOTE else "")


def listed(texts: Iterable[str], most: int = 12) -> str:
    shown = [text for text in texts if text]
    return ", ".join(map(short, shown[:most])) + (", …" if len(shown) > most else "")

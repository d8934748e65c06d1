"""What a user asks of a log, and the two answers: a reading or a refusal."""

import re
import shlex
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from nodes.basics import limits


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


@dataclass(frozen=True)
class Request:
    """KIND:FILE#COLUMN#KEY=VALUE#FIRST-LAST"""

    kind: str
    file: str
    column: str = ""
    filters: tuple[Filter, ...] = ()
    span: tuple[int, int] | None = None

    @classmethod
    def parse(cls, kind: str, file: str, choice: str) -> "Request":
        column, filters, span = [], [], None
        for part in choice.split("#"):
            if kind == "seq" and (ends := re.fullmatch(r"(\d{1,19})-(\d{1,19})", part)):
                span = int(ends[1]), int(ends[2])
                if not span[0] <= span[1] < 2**62:
                    raise ValueError(f"#{part} is not the range of numbers sent, such as #0-299")
                check_length(span[1] - span[0] + 1)
            elif match := re.fullmatch(r"(.+?)(!?)=(.*)", part):
                filters.append(Filter(match[1], match[3], not match[2]))
            else:
                column.append(part)
        return cls(kind, file, "#".join(column), tuple(filters), span)

    @property
    def choice(self) -> str:
        span = "{}-{}".format(*self.span) if self.span else ""
        return "".join(f"#{part}" for part in (self.column, *self.filters, span) if part)

    def __str__(self) -> str:
        """As a shell takes it."""
        link = f"{self.kind}:{self.file}{self.choice}"
        return link if re.fullmatch(r"[\w:/.#=@+,~-]+", link) else shlex.quote(link)

    def but(self, **changes: Any) -> "Request":
        return replace(self, **changes)

    def where(self, *filters: Filter) -> "Request":
        return self.but(filters=self.filters + filters)


class Reading(NamedTuple):
    losses: bytes  # one for each slot, 1 for a loss
    notes: tuple[str, ...] = ()


class Refusal(ValueError):
    """A cause, and the requests that the user may have meant, likeliest first."""

    def __init__(self, cause: str, *instead: Request) -> None:
        super().__init__(cause)
        self.instead = instead


def check_length(length: int) -> None:
    if not 0 < length <= limits.TRACE_LENGTH:
        raise ValueError(f"it spans {length:,} slots; the limits are 1 and {limits.TRACE_LENGTH:,}")


def listed(names: Any, most: int = 12) -> str:
    shown = [str(name)[:40] for name in names if name != ""]
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")

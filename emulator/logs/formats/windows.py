"""ping of Windows, in any language and code page. It numbers nothing: each line is one probe.

"Reply from …: Destination host unreachable." is a loss, though Windows counts it as received.
"""

import re

from emulator.logs.evidence import Line, Probes, Run, Total, Unsent
from emulator.logs.request import Request
from emulator.logs.text import lines

_REPLY = re.compile(
    r"[=<] ?\d+ ?[^\s\d]{1,8} +TTL ?= ?\d+|: [^=<:]{1,24}[=<] ?\d+ ?[^\s\d]{1,8} *$", re.MULTILINE
)
_TOTAL = re.compile(
    r"= (\d{1,12})\D[^=\n]*= (\d{1,12})\D[^=\n]*= (\d{1,12})(?: ?\(.*|,? *)$", re.MULTILINE
)
_ENGLISH_FAILURE = re.compile(
    r"(?i)timed out|unreachable|general failure"
    r"|(?:fail|expired|error|fragment|resources|could not|unknown|bad|quench|^reply from).*\.$"
)
_ADDRESS = re.compile(
    r"(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}"
    r"|(?<![\da-f:])(?=[\da-f:]*::|(?:[\da-f]+:){7})[\da-f:]{1,38}[\da-f]"
)
_STAMP = re.compile(
    r"^(?:\[[\d.]+\]|\[?\d+[-/.:]\d+[-/.:]\d+(?:[ T]+\d+:[\d:.,]+)?(?: [AP]M)?\]?)(?:[\s:|-]+|$)"
)
_ASIDE = re.compile(r"\(.*%.*\)|=.*=|^(?:\^C|Control|CTRL|STRG)|^(?:PS )?\w:\\", re.IGNORECASE)
_LIKE_A_REPLY = re.compile(r"\d ?ms\b")


def recognises(sample: str) -> bool:
    probe = any(_REPLY.search(line) and _ADDRESS.search(line) for line in sample.split("\n"))
    total = _TOTAL.search(sample) and re.search(r"(?i)ping", sample) and "%" in sample
    english = re.search(r"Pinging \S+ .*bytes of data|\ARequest timed out", sample.lstrip())
    return bool(probe or total or english)


def read(text: str, request: Request) -> Probes:
    reader = _Reader(Probes(request, "Windows ping", [Run(1, first=1)], numbered=False))
    is_english = "Reply from" in text
    for number, whole_line in enumerate(lines(text), 1):
        line = _STAMP.sub("", whole_line[:600].strip(), count=1)
        if total := _TOTAL.search(line):
            reader.total(Total(int(total[1]), int(total[2])))
        elif line.endswith(":"):
            reader.heading(line)
        elif _REPLY.search(line):
            reader.probe(Line(number, line), heard=True)
        elif not line or _ASIDE.search(line):
            continue
        elif not _is_failure(line, is_english):
            reader.stray(Line(number, line))
        elif reader.is_between_runs and "ping" in line.lower():  # "Ping request could not find"
            reader.unsent(Line(number, line))
        elif reader.is_between_runs and not is_english:
            reader.stray(Line(number, line))
        else:
            reader.probe(Line(number, line), heard=False)
    return reader.probes


class _Reader:
    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self._run = probes.runs[0]
        self._heading: str | None = None  # the opening of a run, or the line above a total
        self._stray: Line | None = None  # between two probes, it may be a third
        self._sources: list[str] = []

    @property
    def is_between_runs(self) -> bool:
        return bool(self._run.total) and not self._heading

    def total(self, total: Total) -> None:
        self._run.total, self._heading = total, None

    def heading(self, line: str) -> None:
        if not self._heading and re.search(r"\d", line):
            self._heading = line
            if not self._run.numbers:
                self._run.unread = None  # a title

    def stray(self, line: Line) -> None:
        self._stray = self._stray or line
        if _LIKE_A_REPLY.search(line.text) and not self.is_between_runs:
            self._run.unread = self._run.unread or line

    def unsent(self, line: Line) -> None:
        self.probes.unsent.append(Unsent(line, self._run.position))

    def probe(self, line: Line, heard: bool) -> None:
        if self._heading:
            self._open(self._heading)
        run = self._run
        if run.numbers:
            run.unread = run.unread or self._stray
        self._heading = self._stray = None
        run.total = None  # Ctrl-Break prints one on the way
        run.add(line.number, len(run.numbers) + 1, heard)
        if not heard:
            run.errors += bool(_address(line.text))
        elif not run.opened and [source := _address(line.text)] != self._sources[-1:]:
            if source in self._sources[-16:]:  # and a timeout does not say whose it is
                raise ValueError(f"it mixes the replies of several hosts, from line {line.number}")
            self._sources.append(source)

    def _open(self, opening: str) -> None:
        before, runs = self._run, self.probes.runs
        if not before.opened and not any(before.heard) and not before.total:
            runs.pop()  # a title
        named = re.search(r"(\S+) \[[\da-f.:%]+\]", opening)
        host = named[1] if named else _address(opening)
        self._run = Run(len(runs) + 1, host, first=1, opened=True)
        self._run.unread = None if before.total else before.unread
        runs.append(self._run)


def _is_failure(line: str, is_english: bool) -> bool:
    """Every failure ends with a full stop, which another code page garbles."""
    if is_english:
        return bool(_ENGLISH_FAILURE.search(line))
    return not line[-2:].isascii() or bool(re.search(r"[^.]\.$", line))


def _address(line: str) -> str:
    return found[0] if (found := _ADDRESS.search(line)) else ""

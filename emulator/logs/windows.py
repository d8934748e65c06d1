"""ping of Windows, in any language and code page. It numbers nothing: each line is one probe.

"Reply from …: Destination host unreachable." is a loss, though Windows counts it as received.
"""

import re

from emulator.logs.probes import Probes, Total, check_keys, choose
from emulator.logs.request import Reading, Request
from emulator.logs.text import lines

_REPLY = re.compile(
    r"[=<] ?\d+ ?[^\s\d]{1,8} +TTL ?= ?\d+|: [^=<:]{1,24}[=<] ?\d+ ?[^\s\d]{2,8} *$", re.MULTILINE
)
_TOTAL = re.compile(
    r"= (\d{1,12})\D[^=\n]*= (\d{1,12})\D[^=\n]*= (\d{1,12})(?: ?\(.*|,? *)$", re.MULTILINE
)
_ADDRESS = re.compile(r"\d\.\d+\.\d+\.\d|::|[\da-f]:[\da-f]+:[\da-f]+:[\da-f]")
_STAMP = re.compile(r"\[?\d+[-/.:]\d+[-/.:]\d+(?:[ T]+\d+:[\d:.,]+)?(?: [AP]M)?\]?(?:[\s:|-]+|$)")
_ASIDE = re.compile(r"\(.*%.*\)|=.*=|^(?:\^C|Control|CTRL|STRG)|^(?:PS )?\w:\\", re.IGNORECASE)


def recognises(sample: str) -> bool:
    probe = any(_REPLY.search(line) and _ADDRESS.search(line) for line in sample.split("\n"))
    total = _TOTAL.search(sample) and re.search(r"(?i)ping", sample) and "%" in sample
    return bool(
        probe or total or re.search(r"Pinging \S+ .*bytes of data|Request timed out", sample)
    )


def read(text: str, request: Request) -> Reading:
    check_keys(request, "run")
    runs = [_Run()]
    heading = False
    for number, line in enumerate(lines(text), 1):
        line = line[:600].strip()
        line = line[stamp.end() :] if (stamp := _STAMP.match(line)) else line
        if total := _TOTAL.search(line):
            runs[-1].end(Total(int(total[1]), int(total[2])))
            heading = False
        elif line.endswith(":"):  # above a total, above its times, or the opening of a run
            heading = heading or bool(re.search(r"\d", line))
        elif line and (_REPLY.search(line) or not _ASIDE.search(line)):
            if heading:
                runs.append(_Run(whole=True))
            heading = False
            runs[-1].add(number, line)
    if len(runs) > 1 and not any(runs[0].probes.heard) and not runs[0].probes.total:
        del runs[0]  # a title
    named = {str(n): run for n, run in enumerate(runs, 1)}
    return named[choose(request, "run", named, "runs")].reading(request)


class _Run:
    def __init__(self, whole: bool = False) -> None:
        self.probes = Probes("ping", 1, whole)
        self._counted = 0  # the probes above the last total
        self._stray: tuple[int, str] | None = None

    def add(self, number: int, line: str) -> None:
        heard = bool(_REPLY.search(line))
        # Every failure ends with a full stop, which another code page garbles.
        if not heard and (line[-2:].isascii() and not re.search(r"[^.]\.$", line)):
            self._stray = self._stray or ((number, line) if self.probes.numbers else None)
            return
        if self._stray:
            at, stray = self._stray
            raise ValueError(f"line {at} has {stray[:40]!r}, which is no reply and no failure")
        self.probes.add(number, len(self.probes.numbers) + 1, heard)
        self.probes.extra += not heard and bool(_ADDRESS.search(line))

    def end(self, total: Total) -> None:
        self.probes.total, self._counted = total, len(self.probes.numbers)

    def reading(self, request: Request) -> Reading:
        probes, shown = self.probes, len(self.probes.numbers)
        if not probes.total or self._counted < shown:  # Ctrl-Break prints a total on the way
            probes.total = None
            return probes.reading(request)
        sent, received = probes.total
        heard = probes.heard.count(1)
        fits = heard <= received and shown - heard - probes.extra <= sent - received
        if not probes.whole and 0 < shown < sent and fits:
            probes.total = None
            return Reading(probes.reading(request).losses, (f"an excerpt, of {sent:,} sent",))
        if shown and shown < sent - 1:  # Ctrl-C may cut the last probe short
            raise ValueError(
                f"it shows {shown:,} probes, which contradicts ping's total of {sent:,}"
            )
        errors = min(probes.extra, max(0, received - heard))
        probes.total, probes.extra = Total(sent, received - errors), 0
        note = f"{errors:,} of the losses are error replies, which Windows counts as received"
        return Reading(probes.reading(request).losses, (note,) * bool(errors))

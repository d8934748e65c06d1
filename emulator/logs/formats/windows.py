"""ping of Windows, in any language and code page. It numbers nothing: each line is one probe.

"Reply from …: Destination host unreachable." is a loss, though Windows counts it as received.
"""

import re

from emulator.logs.evidence import Line, Probes, Run, Total
from emulator.logs.request import Request
from emulator.logs.text import lines

_REPLY = re.compile(
    r"[=<] ?\d+ ?[^\s\d]{1,8} +TTL ?= ?\d+|: [^=<:]{1,24}[=<] ?\d+ ?[^\s\d]{1,8} *$", re.MULTILINE
)
_TOTAL = re.compile(
    r"= (\d{1,12})\D[^=\n]*= (\d{1,12})\D[^=\n]*= (\d{1,12})(?: ?\(.*|,? *)$", re.MULTILINE
)
_ENGLISH_FAILURE = re.compile(
    r"(?i)timed out|unreachable|fail|expired|error|fragment|resources|could not|unknown|bad|quench"
)
_ADDRESS = re.compile(
    r"(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}"
    r"|(?<![\da-f:])(?=[\da-f:]*::|(?:[\da-f]+:){7})[\da-f:]{1,38}[\da-f]"
)
_STAMP = re.compile(r"\[?\d+[-/.:]\d+[-/.:]\d+(?:[ T]+\d+:[\d:.,]+)?(?: [AP]M)?\]?(?:[\s:|-]+|$)")
_ASIDE = re.compile(r"\(.*%.*\)|=.*=|^(?:\^C|Control|CTRL|STRG)|^(?:PS )?\w:\\", re.IGNORECASE)
_LIKE_A_REPLY = re.compile(r"\d ?ms\b")


def recognises(sample: str) -> bool:
    probe = any(_REPLY.search(line) and _ADDRESS.search(line) for line in sample.split("\n"))
    total = _TOTAL.search(sample) and re.search(r"(?i)ping", sample) and "%" in sample
    english = re.search(r"Pinging \S+ .*bytes of data|\ARequest timed out", sample.lstrip())
    return bool(probe or total or english)


def read(text: str, request: Request) -> Probes:
    is_english = "Reply from" in text
    runs = [Run(1, first=1)]
    heading = None  # the opening of a run, or the line above a total
    stray = None  # between two probes, it may be a third
    source = ""
    sources: set[str] = set()
    for number, line in enumerate(lines(text), 1):
        line = line[:600].strip()
        line = line[stamp.end() :] if (stamp := _STAMP.match(line)) else line
        run, heard = runs[-1], bool(_REPLY.search(line))
        if total := _TOTAL.search(line):
            run.total, heading = Total(int(total[1]), int(total[2])), None
        elif line.endswith(":"):
            heading = heading or (line if re.search(r"\d", line) else None)
        elif not line or (not heard and _ASIDE.search(line)):
            continue
        elif heard or _is_failure(line, is_english):
            if heading:
                if not run.opened and not any(run.heard) and not run.total:
                    runs.pop()  # a title
                unread = None if run.total else run.unread
                run = Run(len(runs) + 1, _host(heading), first=1, opened=True, unread=unread)
                runs.append(run)
            elif run.numbers:
                run.unread = run.unread or stray
            heading = stray = run.total = None  # Ctrl-Break prints a total on the way
            address = found[0] if (found := _ADDRESS.search(line)) else ""
            if heard and not run.opened and address != source:
                if address in sources:  # hosts take turns, and a timeout does not say whose it is
                    raise ValueError(f"it mixes the replies of several hosts, from line {number}")
                sources.add(source := address)
            run.add(number, len(run.numbers) + 1, heard)
            run.errors += not heard and bool(address)
        elif _LIKE_A_REPLY.search(line):
            run.unread = run.unread or Line(number, line)
        else:
            stray = stray or Line(number, line)
    return Probes(request, "Windows ping", runs, numbered=False)


def _is_failure(line: str, is_english: bool) -> bool:
    """Every failure ends with a full stop, which another code page garbles."""
    if is_english:
        return line.endswith(".") and bool(_ENGLISH_FAILURE.search(line))
    return not line[-2:].isascii() or bool(re.search(r"[^.]\.$", line))


def _host(opening: str) -> str:
    if named := re.search(r"(\S+) \[[\da-f.:%]+\]", opening):
        return named[1]
    return address[0] if (address := _ADDRESS.search(opening)) else ""

"""ping of iputils, BSD, macOS and BusyBox. Only what no translation changes is relied on."""

import re
from functools import lru_cache

from emulator.logs.probes import Probes, Total, check_keys, choose, one_run
from emulator.logs.request import Reading, Request
from emulator.logs.text import lines

_OPENING = re.compile(r"\bPING(?:6\(| \S{1,255}(?: ?\(|: \d))")
_FROM_ZERO = re.compile(r"\bPING(?:6\(| \S+(?: \(\S+\))?(?: from \S+)?: \d+ data bytes)")
_ONLY_BSD = re.compile(r" seq=\d|Request timeout for|packets received")
_PROBE = re.compile(r"(?:\bicmp_[sr]eq[= ]| seq=)(\d{1,9})\b(?!/)")
_REPLY = re.compile(r"(?:ttl|hlim)=\d|=[\d.,]+ ?[^\d\s.,)]|^\s*(?:\(truncated\))?$", re.IGNORECASE)
_ENGLISH_TOTAL = re.compile(r"(\d{1,12}) packets transmitted, (\d{1,12}) ")
_TOTAL = re.compile(r"(?:\[[^]]*\])?[^\d,]*(\d{1,12})[^\d/]*[,，、]\D*(\d{1,12})\D[^=]*%")  # noqa: RUF001


def recognises(sample: str) -> bool:
    marks = r"\bicmp_[sr]eq[= ]\d|bytes from .* seq=\d|\d packets transmitted"
    return bool(_OPENING.search(sample) or re.search(marks, sample))


def read(text: str, request: Request) -> Reading:
    check_keys(request, "run", "host")
    text = one_run(text, _OPENING, request)
    probes = Probes("ping", 1, wraps=True)
    sources: dict[str, int] = {}
    source_of = []
    for number, line in enumerate(lines(text), 1):
        line = line[:600]
        if probe := _PROBE.search(line):
            before, after = line[: probe.start()], line[probe.end() :]
            heard = _is_reply(before, after)
            probes.add(number, int(probe[1]), heard)
            source_of.append(sources.setdefault(_source(before), len(sources)) if heard else -1)
        elif _OPENING.search(line):
            probes.whole, probes.first = True, 0 if _FROM_ZERO.search(line) else 1
        elif total := _ENGLISH_TOTAL.search(line) or _TOTAL.match(line):
            probes.total = Total(int(total[1]), int(total[2]))
    early = probes.numbers[:100]
    if (0 in early and max(early) < 2**15) or (not probes.whole and _ONLY_BSD.search(text)):
        probes.first = 0
    by_host = any(rule.key.lower() == "host" for rule in request.filters)
    if sources and (by_host or not probes.whole):  # one broadcast ping may have many sources
        host = sources[choose(request, "host", sources, "hosts")]
        if len(sources) > 1:
            probes = _replies_of(probes, [source == host for source in source_of])
    return probes.reading(request)


def _is_reply(before: str, after: str) -> bool:
    if not after.strip():  # "no answer yet" ends with its number too
        return "bytes from" in before
    return bool(_REPLY.search(after)) and "BAD CHECKSUM" not in after


@lru_cache(64)
def _source(before: str) -> str:
    """The address that ends the text before the probe's number."""
    words = before.rstrip().removesuffix(":").removesuffix(",").split()
    return next((word.strip("()") for word in words[::-1] if "." in word or ":" in word), "")


def _replies_of(probes: Probes, chosen: list[bool]) -> Probes:
    kept = Probes("ping", probes.first, probes.whole, wraps=True)
    for line, number, keep in zip(probes.lines, probes.numbers, chosen, strict=True):
        if keep:
            kept.add(line, number, True)
    return kept

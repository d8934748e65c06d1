"""The readers. They judge nothing: each returns evidence for the gate.

A tool's output is one module with `recognises(sample)` and `read(text, request)`, listed in TOOLS.
Any other text is a table, whose column is read as flags or as a counter.
"""

from emulator.logs.evidence import Evidence, Probes
from emulator.logs.formats import (
    capture,
    counter,
    flags,
    fping,
    g192,
    hping,
    iperf,
    irtt,
    pattern,
    ping,
    windows,
)
from emulator.logs.formats.delimited import Delimited
from emulator.logs.formats.json_rows import JsonRows, is_json
from emulator.logs.request import Offer, Refusal, Request
from emulator.logs.text import decode

TOOLS = (iperf, irtt, hping, fping, ping, windows)
_SAMPLE = 2**16  # characters from each end


def read(data: bytes, request: Request) -> Evidence:
    capture.refuse(data, request)
    if g192.recognises(data):
        return g192.read(data, request)
    text = decode(data)
    if request.pattern:
        if request.kind != "seq" or request.column:
            plain = Offer(request.but(kind="seq", column=""))
            raise Refusal("a pattern finds the counter, so it takes seq: and no column", plain)
        return counter.read(pattern.MatchingLines(text, request), [])
    sample = _sample(text)
    for tool in () if request.column else TOOLS:
        if tool.recognises(sample):
            probes: Probes = tool.read(text, request)
            if not any(run.numbers for run in probes.runs):
                probes.alternatives = pattern.suggestions(sample, request)
            return probes
    if request.kind == "trace" and not request.choice and flags.is_stored_trace(text):
        return flags.read_stored_trace(text, request)
    table = JsonRows(text, request) if is_json(sample) else Delimited(text, request)
    if request.kind == "seq":
        return counter.read(table, pattern.suggestions(sample, request))
    return flags.read(table)


def _sample(text: str) -> str:
    if len(text) >= 2 * _SAMPLE:
        text = text[:_SAMPLE] + "\n" + text[-_SAMPLE:]
    return "\n".join(line[:300] for line in text.split("\n"))

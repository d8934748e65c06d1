"""irtt's JSON, and the text that its client prints. A loss either way is a loss."""

import re

from emulator.logs.json_rows import documents, is_json
from emulator.logs.probes import Probes, Total, check_keys, choose
from emulator.logs.request import Reading, Request
from emulator.logs.text import lines

_REPLY = re.compile(r"^seq=(\d{1,12}) rtt=\S+ .*ipdv=", re.MULTILINE)
_TOTAL = re.compile(r"packets sent/received: (\d{1,12})/(\d{1,12})")


def recognises(sample: str) -> bool:
    if is_json(sample):
        return '"round_trips"' in sample or '"irtt"' in sample
    return bool(_REPLY.search(sample) or _TOTAL.search(sample))


def read(text: str, request: Request) -> Reading:
    check_keys(request, "run")
    if is_json(text[:300]):
        return _from_json(text, request).reading(request)
    if len(totals := _TOTAL.findall(text)) > 1:
        raise ValueError("it holds several runs of irtt; keep one")
    total = Total(*map(int, totals[0])) if totals else None
    probes = Probes("irtt", 0, "[Connected]" in text, total)
    for number, line in enumerate(lines(text), 1):
        if reply := _REPLY.match(line):
            probes.add(number, int(reply[1]), True)
    return probes.reading(request)


def _from_json(text: str, request: Request) -> Probes:
    runs = {str(n): run for n, (_, run) in enumerate(documents(text), 1)}
    run = runs[choose(request, "run", runs, "runs")]
    probes = Probes("irtt", 0)
    try:
        stats = run.get("stats") or {}
        if "packets_sent" in stats:
            probes.total = Total(int(stats["packets_sent"]), int(stats["packets_received"]))
        for at, trip in enumerate(run.get("round_trips") or [], 1):
            lost = {"false": 0, "true": 1, "true_up": 1, "true_down": 1}[str(trip["lost"]).lower()]
            probes.add(at, int(trip["seqno"]), not lost)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise ValueError("it is not irtt's JSON: each round trip needs seqno and lost") from None
    return probes

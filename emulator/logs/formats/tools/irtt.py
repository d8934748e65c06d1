"""irtt's JSON, and the text that its client prints. A loss either way is a loss."""

import re
from typing import Any

from emulator.logs.evidence import Probes, Run, Total
from emulator.logs.formats.json_rows import documents, is_json
from emulator.logs.request import Request
from emulator.logs.text import lines

_OPENING = re.compile(r"(?:\[(\S+)\] )?\[Connected\]")
_REPLY = re.compile(r"^seq=(\d{1,12}) rtt=\S+ .*ipdv=", re.MULTILINE)
_TOTAL = re.compile(r"packets sent/received: (\d{1,12})/(\d{1,12})")
_HEARD = {"false": True, "true": False, "true_up": False, "true_down": False}


def recognises(sample: str) -> bool:
    if is_json(sample):
        return '"round_trips"' in sample or '"irtt"' in sample
    return bool(_REPLY.search(sample) or _TOTAL.search(sample))


def read(text: str, request: Request) -> Probes:
    if is_json(text[:300]):
        runs = [_from_json(n, document) for n, (_, document) in enumerate(documents(text), 1)]
        return Probes(request, "irtt", runs)
    runs = [Run(1)]
    for number, line in enumerate(lines(text), 1):
        if reply := _REPLY.match(line):
            runs[-1].add(number, int(reply[1]), True)
        elif total := _TOTAL.search(line):
            if runs[-1].total:
                runs.append(Run(len(runs) + 1))
            runs[-1].total = Total(int(total[1]), int(total[2]))
        elif opening := _OPENING.search(line[:300]):
            if not runs[-1].is_blank:
                runs.append(Run(len(runs) + 1))
            runs[-1].opened, runs[-1].host = True, opening[1] or ""
    return Probes(request, "irtt", runs)


def _from_json(position: int, document: Any) -> Run:
    try:
        run = Run(position, str((document.get("config") or {}).get("remote_address", "")))
        stats = document.get("stats") or {}
        if "packets_sent" in stats:
            run.total = Total(int(stats["packets_sent"]), int(stats["packets_received"]))
        for at, trip in enumerate(document.get("round_trips") or [], 1):
            run.add(at, int(trip["seqno"]), _HEARD[str(trip["lost"]).lower()])
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise ValueError("it is not irtt's JSON: each round trip needs seqno and lost") from None
    return run

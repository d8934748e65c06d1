"""hping, in its ICMP, TCP and UDP modes. Redirected, it prints its total before its replies."""

import re

from emulator.logs.evidence import Line, Probes, Run, Total
from emulator.logs.request import Request
from emulator.logs.text import lines

_OPENING = re.compile(r"\bHPING (\S+)")
_PROBE = re.compile(r"(?:\bicmp_|\b(?:flags|port)=\S{1,16} |\bid=\d{1,6} )seq=(\d{1,9})\b")
_TOTAL = re.compile(r"(\d{1,12}) packets tra(?:ns)?mitted, (\d{1,12}) ")
_STATISTICS = "hping statistic"


def recognises(sample: str) -> bool:
    return bool(re.search(r"\bHPING \S|hping statistic|\blen=\d+ ip=\S+ ttl=", sample))


def read(text: str, request: Request) -> Probes:
    first_opening = _OPENING.search(text)
    total_leads = first_opening and 0 <= text.find(_STATISTICS) < first_opening.start()
    runs = [Run(1)]
    is_udp = True  # then a closed port's "Port Unreachable" is the reply
    after_error = False  # the number of the probe follows on the next line
    for number, line in enumerate(lines(text), 1):
        opening = _OPENING.search(line)
        starts_run = _STATISTICS in line if total_leads else opening
        if starts_run and runs[-1].opened:
            runs.append(Run(len(runs) + 1))
        run = runs[-1]
        if opening:
            run.opened, run.host, is_udp = True, opening[1], "udp mode" in line
        elif probe := _PROBE.search(line):
            run.add(number, int(probe[1]), heard=not (after_error and "status=" in line))
            run.duplicates += "DUP!" in line
        elif total := _TOTAL.search(line):
            run.total = Total(int(total[1]), int(total[2]))
        elif "rtt=" in line:
            run.unread = run.unread or Line(number, line)
        else:
            run.tail.append(Line(number, line))
        after_error = " from ip=" in line and not (is_udp and "Port Unreachable" in line)
        run.errors += after_error or "DUP!" in line
    return Probes(request, "hping", runs, wraps=True)

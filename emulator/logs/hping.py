"""hping, in its ICMP, TCP and UDP modes. Redirected, it prints its total before its replies."""

import re

from emulator.logs.probes import Probes, Total, check_keys, one_run
from emulator.logs.request import Reading, Request
from emulator.logs.text import lines

_OPENING = re.compile(r"\bHPING \S")
_REPLY = re.compile(r"(?:\bicmp_|\b(?:flags|port)=\S{1,16} |\bid=\d{1,6} )seq=(\d{1,9})\b")
_TOTAL = re.compile(r"(\d{1,12}) packets tra(?:ns)?mitted, (\d{1,12}) ")


def recognises(sample: str) -> bool:
    return bool(re.search(r"\bHPING \S|hping statistic|\blen=\d+ ip=\S+ ttl=", sample))


def read(text: str, request: Request) -> Reading:
    check_keys(request, "run")
    first_total, opening = text.find("hping statistic"), _OPENING.search(text)
    total_leads = opening and 0 <= first_total < opening.start()
    text = one_run(text, re.compile("hping statistic") if total_leads else _OPENING, request)
    probes = Probes("hping", 0, whole=bool(opening), wraps=True)
    for number, line in enumerate(lines(text), 1):
        if reply := _REPLY.search(line):
            probes.add(number, int(reply[1]), True)
        elif total := _TOTAL.search(line):
            probes.total = Total(int(total[1]), int(total[2]))
        probes.extra += "DUP!" in line or " from ip=" in line
    return probes.reading(request)

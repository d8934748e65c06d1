"""fping with -c, -l or -C, for one host or several."""

import re
from collections import defaultdict

from emulator.logs.probes import Probes, Total, check_keys, choose
from emulator.logs.request import Reading, Request
from emulator.logs.text import lines

_HOST = r"^(?:\[[\d.: -]+\] )?(\S+)(?: \(\S+\))? +: "
_PROBE = re.compile(_HOST + r"\[(\d{1,12})\], (\d+ bytes|timed out)", re.MULTILINE)
_TOTAL = re.compile(_HOST + r"xmt/rcv/%\w+ = (\d{1,12})/(\d{1,12})/", re.MULTILINE)
_TIMES = re.compile(_HOST + r"((?:-|\d+\.\d+|\d{3,})(?: [-\d. ]*)?)$")  # the summary of -C


def recognises(sample: str) -> bool:
    told = [line for line in sample.split("\n") if line.strip() and not line.startswith("ICMP ")]
    only_times = told and _TIMES.match(told[0]) and not told[-1].strip().isdecimal()
    return bool(_PROBE.search(sample) or _TOTAL.search(sample) or only_times)


def read(text: str, request: Request) -> Reading:
    check_keys(request, "host")
    hosts: dict[str, Probes] = defaultdict(lambda: Probes("fping", 0))
    ended, again = set(), set()
    for number, line in enumerate(lines(text), 1):
        if found := _PROBE.match(line):
            hosts[found[1]].add(number, int(found[2]), found[3] != "timed out")
            if found[1] in ended:
                again.add(found[1])
        elif found := _TOTAL.match(line):
            hosts[found[1]].total = Total(int(found[2]), int(found[3]))
            ended.add(found[1])
        elif found := _TIMES.match(line):
            if found[1] in ended:
                again.add(found[1])
            ended.add(found[1])
            probes, times = hosts[found[1]], found[2].split()
            probes.total = Total(len(times), len(times) - times.count("-"))
            for probe, time in enumerate(times):
                probes.add(number, probe, time != "-")
    if not hosts:
        raise ValueError("it looks like the output of fping, but shows no probe")
    host = choose(request, "host", hosts, "hosts")
    if host in again:
        raise ValueError("it holds several runs of fping; keep one")
    return hosts[host].reading(request)

"""iperf and iperf3. They count the datagrams that were lost, and do not say which."""

import re
from contextlib import suppress

from emulator.logs.evidence import Probes, Run, Total
from emulator.logs.formats.json_rows import documents, is_json
from emulator.logs.request import Request

_RECEIVERS_TOTAL = re.compile(r" (\d{1,12})/ *(\d{1,12}) \([^)]{1,12}%\) +receiver")


def recognises(sample: str) -> bool:
    if is_json(sample):
        return '"test_start"' in sample
    return bool(re.search(r"\[ *ID\].{0,12} Interval +Transfer", sample))


def read(text: str, request: Request) -> Probes:
    counts = [(int(lost), int(sent)) for lost, sent in _RECEIVERS_TOTAL.findall(text)]
    if is_json(text[:300]):
        for _, document in documents(text):
            with suppress(KeyError, TypeError, ValueError, OverflowError):
                total = document["end"]["sum"]
                counts.append((int(total["lost_packets"]), int(total["packets"])))
    if len(counts) != 1:
        raise ValueError("iperf prints only totals, and does not say which packets were lost")
    ((lost, sent),) = counts
    return Probes(request, "iperf", [Run(1, total=Total(sent, sent - lost))])

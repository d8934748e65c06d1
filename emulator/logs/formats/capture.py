"""Packet captures are not read. tshark exports what is needed of them."""

import re
import shlex

from emulator.logs.request import Request

_MAGIC = re.compile(
    rb"\n\r\r\n.{4}(?:M<\+\x1a|\x1a\+<M)|\xd4\xc3\xb2\xa1|M<\xb2\xa1|\xa1\xb2(?:\xc3\xd4|<M)",
    re.DOTALL,
)
_SUMMARY = re.compile(r" {0,9}\d{1,9} +[\d.]+ +\S+ (?:→|->) ".encode())


def refuse(data: bytes, request: Request) -> None:
    if _MAGIC.match(data):
        what, file = "a packet capture", shlex.quote(request.file)
    elif _SUMMARY.match(data[:300]) and not request.pattern:
        what, file = "tshark's summary of a capture", "CAPTURE"
    else:
        return
    export = f"tshark -r {file} -T fields -E header=y"
    raise ValueError(
        f"it is {what}. For RTP, export it with `{export} -o rtp.heuristic_rtp:TRUE -Y rtp "
        "-e rtp.seq -e rtp.ssrc > log.tsv`, and for ping with "
        f"`{export} -Y icmp.type==0 -e icmp.seq -e ip.src > log.tsv`; then type seq:log.tsv"
    )

"""Loss logs. One rule: recognise a format, read it, and cross-check it, or refuse.

A tool's output is one module with `recognises(sample)` and `read(text, request)`, listed in TOOLS.
Any other text is a table, whose column is read as flags or as a counter.
"""

from pathlib import Path

from emulator.logs import capture, flags, fping, g192, hping, irtt, ping, sequence, windows
from emulator.logs.delimited import Delimited
from emulator.logs.json_rows import JsonRows, is_json
from emulator.logs.request import Reading, Refusal, Request, check_length
from emulator.logs.text import decode, read_bytes

TOOLS = {"irtt": irtt, "hping": hping, "fping": fping, "ping": ping, "Windows ping": windows}
_TRIES = 8


def read_log(path: Path, request: Request) -> Reading:
    """Raises a ValueError with the cause, and with a link that was tried and works, if any does."""
    data = read_bytes(path)
    try:
        return _read(data, request)
    except Refusal as refusal:
        cause, untried = str(refusal), list(refusal.instead)
    for _ in range(_TRIES):
        if untried:
            other = untried.pop(0)
            try:
                _read(data, Request.parse(other.kind, other.file, other.choice[1:]))  # as typed
            except ValueError as error:
                untried[:0] = getattr(error, "instead", ())
            else:
                raise ValueError(f"{cause}; type {other}")
    raise ValueError(cause)


def _read(data: bytes, request: Request) -> Reading:
    capture.refuse(data, request)
    reading = g192.read(data, request) if g192.recognises(data) else _text(decode(data), request)
    check_length(len(reading.losses))
    return reading


def _text(text: str, request: Request) -> Reading:
    ends = text if len(text) < 2**17 else text[: 2**16] + "\n" + text[-(2**16) :]
    sample = "\n".join(line[:300] for line in ends.split("\n"))
    for name, tool in TOOLS.items():
        if not request.column and tool.recognises(sample):
            if request.kind != "seq":
                raise Refusal(f"it is the output of {name}", request.but(kind="seq"))
            reading: Reading = tool.read(text, request)
            return reading
    if request.kind == "trace" and not request.choice and (digits := flags.only_digits(text)):
        return digits
    table = JsonRows(text, request) if is_json(sample) else Delimited(text, request)
    read = sequence.read if request.kind == "seq" else flags.read
    return read(table, table.request)

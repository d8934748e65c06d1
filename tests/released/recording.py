"""What the first release did, and how that was recorded.

The files in recorded/ are promises: never write them from today's code. To add a case, install
commit b46e737 in an environment of its own, and run this file with that environment's Python.
"""

import gzip
import hashlib
import json
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import msgpack

RELEASE = "b46e737"
INPUTS, RECORDED = Path(__file__).with_name("inputs"), Path(__file__).with_name("recorded")
TOKEN = b"secret"

_ALL = "--scheme arq,snc,anc,onc,blind.py"
_SMALL = f"{_ALL} --np 7 --ns 5 --frames 30"
RUNS = {
    "paper": "--scheme arq,snc,anc,onc --frames 12",
    "small": f"{_SMALL} --seed 18446744073709551615",
    "bursts": f"{_SMALL} --p1 burst:0.5,4 --p2 burst:0.4,5 --q ge:0.1,0.3,0.9,0.05",
    "traces": f"{_SMALL} --p2 trace:losses.txt --p12 seq:numbers.csv#seq#1-45",
    "trace-start": f"{_ALL} --np 4 --ns 3 --frames 6 --p21 trace:losses.txt --trace-start 90",
    "cap": f"{_SMALL} --max-frame 17",
    "cap in session 1": f"{_SMALL} --max-frame 8 --q 0.5",
    "lost feedback": f"{_SMALL} --feedback-loss 0.3",
    "all at once": f"{_SMALL} --p21 burst:0.2,3 --q trace:losses.txt --feedback-loss 0.2"
    " --max-frame 24 --packet-size 1",
    "no primary": f"{_ALL} --np 0 --ns 5 --frames 10",
    "no secondary": f"{_ALL} --np 5 --ns 0 --frames 10",
}
DIGESTED = ("frames.csv", "checks.csv", "events.jsonl")

# The two files fill their frames exactly, so no random filler is sent.
WITH_FILES = f"{_ALL} --np 4 --ns 3 --packet-size 4 --max-frame 15 --feedback-loss 0.2"
FILES = "--primary-file primary.txt --secondary-file secondary.txt"
NODE_FLAGS = {
    "pt": ["--file=primary.txt"],
    "pr": [],
    "st": ["--file=secondary.txt", "--scheme=blind.py"],
    "sr": [],
}

_QUICK = "--np 5 --ns 3 --transport memory"
DOCUMENTS = [  # in this order: later commands open the folders of earlier ones
    f"run {_QUICK} --scheme arq,snc,anc,onc --frames 40 --max-frame 14 --out a",
    f"run {_QUICK} --scheme arq,blind.py --p2 trace:losses.txt {FILES} --out b",
    "validate a",
    "report a",
    "model --scheme arq,anc,onc --np 5 --ns 3 --max-frame 14",
    "plan --scheme arq,anc --np 5 --ns 3 --outage 0.1",
    f"sweep {_QUICK} --scheme arq,anc --frames 20 --vary p1=0.2,0.4 --jobs 1 --out c",
]
STORED = ("a/summary.json", "c/sweep.json", "c/points/0000.json")
COMMANDS = ("run", "validate", "report", "model", "plan", "figures", "sweep", "dissector")


def recorded(name):
    path = RECORDED / name
    return json.loads(gzip.decompress(path.read_bytes()) if ".gz" in name else path.read_text())


def digests(folder):
    return {name: hashlib.sha256(Path(folder, name).read_bytes()).hexdigest() for name in DIGESTED}


def keys(value, path=""):
    """The dotted path of every key in a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys(item, f"{path}.{name}")}
    return {path}


def interface(coopnc):
    """The JSON keys, the columns and the flags. `coopnc` gives a command's standard output."""
    found = {line: keys(json.loads(coopnc(f"{line} --json"))) for line in DOCUMENTS}
    found |= {name: keys(json.loads(Path(name).read_text())) for name in STORED}
    columns = Path("c/sweep.csv").read_text().splitlines()[0].split(",")
    found["sweep.csv"] = {f"{place} {name}" for place, name in enumerate(columns)}
    for command in COMMANDS:
        found[f"{command} --help"] = re.findall(r"\[?(--[\w-]+)", coopnc(f"{command} --help"))
    return {name: sorted(set(items)) for name, items in found.items()}


def _release(line):
    command = [Path(sys.executable).with_name("coopnc"), *line.split()]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def _captured(path):
    """The source port, target port and payload of each datagram in an IPv4 capture."""
    data, at = Path(path).read_bytes(), 0
    while at < len(data):
        kind, length = struct.unpack_from("<II", data, at)
        if kind == 6:
            source, target, size = struct.unpack_from("!3H", data, at + 48)
            yield source, target, data[at + 56 : at + 48 + size]
        at += length


def _conversations(capture):
    """For each role: its Hello, and every request with its reply."""
    roles, requests, found = {}, {}, {}
    for source, target, data in _captured(capture):
        *_, stream, number, kind, fields, _ = msgpack.unpackb(data)
        if kind == "Hello":
            roles[source] = fields[0]
            found.setdefault(fields[0], {"hello": fields, "exchanges": {}})
        elif kind not in ("Welcome", "Pulse") and target in roles:
            requests[target, stream, number] = data.hex()
        elif kind not in ("Welcome", "Pulse"):
            found[roles[source]]["exchanges"][requests[source, stream, number]] = data.hex()
    return found


def _datagrams(capture):
    """One of each kind, with a CRC and with a token."""
    from nodes import datagram, wire

    messages = wire.Refusal("taken"), wire.Fault(3, "died"), wire.Pulse(True)
    rare = [datagram.Datagram(7, 0, 9, message) for message in messages]
    seen = [datagram.decode(data) for *_, data in _captured(capture)]
    longest = sorted([*rare, *seen], key=lambda item: len(datagram.encode(item)))
    return {
        type(item.message).__name__: [datagram.encode(item, key).hex() for key in (b"", TOKEN)]
        for item in longest
    }


def _record():
    def as_json(value):
        return json.dumps(value, indent=1).encode() + b"\n"

    for name, flags in RUNS.items():
        _release(f"run {flags} --events --out {name.replace(' ', '-')}")
    runs = {name: digests(name.replace(" ", "-")) for name in RUNS}
    _release(f"run {WITH_FILES} {FILES} --lanes 4 --events --pcap --out files")
    conversations = as_json(_conversations("files/capture.pcapng"))
    (RECORDED / "digests.json").write_bytes(as_json(runs | {"files": digests("files")}))
    (RECORDED / "datagrams.json").write_bytes(as_json(_datagrams("files/capture.pcapng")))
    (RECORDED / "conversations.json.gz").write_bytes(gzip.compress(conversations, mtime=0))
    (RECORDED / "interface.json").write_bytes(as_json(interface(_release)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(INPUTS, folder, dirs_exist_ok=True)
        _record()

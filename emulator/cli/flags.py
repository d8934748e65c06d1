"""Flags that several commands share. Their values stay text: the scenario parses them."""

import argparse
import glob
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.cli import hints
from emulator.jobs.observer import Observer
from nodes.basics.errors import InputError
from nodes.basics.names import BUILT_IN_NAMES
from nodes.basics.parser import Loose

if TYPE_CHECKING:
    from emulator.jobs.points import Workers

SCENARIO = {
    "scheme": (
        "NAMES",
        f"any of {','.join(BUILT_IN_NAMES)},FILE.py, each with any parameters, "
        "as in onc:persistence=1 (default: arq,snc,anc)",
    ),
    "np": ("N", "primary packets in a frame (default: 50)"),
    "ns": ("N", "secondary packets in a frame (default: 30)"),
    "p1": ("LINK", "loss from PT to PR (default: 0.5)"),
    "p2": ("LINK", "loss from ST to SR (default: 0.4)"),
    "p12": ("LINK", "loss from PT to SR (default: 0.3)"),
    "p21": ("LINK", "loss from ST to PR (default: 0.2)"),
    "q": ("LINK", "loss from PT to ST (default: 0.1)"),
    "shared_pt": ("LINK", "loss of PT's slots for all its listeners at once (default: 0)"),
    "shared_st": ("LINK", "the same for ST's slots (default: 0)"),
    "max_frame": ("SLOTS", "cut a frame short after this many slots (default: none)"),
    "frames": ("N", "frames for each scheme (default: 2000; files set their own)"),
    "seed": ("N", "fixes every erasure (default: 1)"),
    "packet_size": ("BYTES", "payload of a packet (default: 64)"),
    "feedback_loss": ("P", "chance that a transmitter misses an Ack or Nack (default: 0)"),
    "trace_start": ("N", "play frames back to back from this entry of the traces"),
}
MODELLED: tuple[str, ...] = ("scheme", "np", "ns", "p1", "p2", "p12", "p21", "q", "max_frame")
MODELLED += ("shared_pt", "shared_st", "feedback_loss")
LINK_FORMS = (
    "a LINK is 0.2 or 20%, burst:LOSS,LENGTH, ge:P,R[,BAD[,GOOD]],\n"
    "rayleigh:SNR_DB,BITS[,DOPPLER], or a log: trace:FILE (1 is a loss), heard:FILE\n"
    "(1 is received) or seq:FILE (numbers received, or ping's output), each with\n"
    "an optional #COLUMN and #KEY=VALUE; seq: also takes #FIRST-LAST, and #/REGEX/\n"
    "for a counter in any text"
)


def add_scenario(
    parser: argparse.ArgumentParser,
    keys: Iterable[str] = SCENARIO,
    file: bool = True,
    defaults: Mapping[str, str] = {},
) -> None:
    if file:
        parser.add_argument(
            "scenario",
            nargs="?",
            metavar="SCENARIO.toml",
            help="a scenario file; flags win over it",
        )
        parser.set_defaults(slip=_slip)
    group = parser.add_argument_group("scenario", LINK_FORMS if "p1" in keys else None)
    for key in keys:
        metavar, text = SCENARIO[key]
        if key in defaults:
            text = re.sub(r"(?<=default: )[^)]*", defaults[key], text)
        action = "append" if key == "scheme" else "store"
        added = group.add_argument(_flag(key), metavar=metavar, help=text, action=action)
        complete(added, {"NAMES": _schemes, "LINK": link_starts}.get(metavar, lambda _: ()))


def given(arguments: argparse.Namespace) -> dict[str, str]:
    """The scenario flags that were typed."""
    values = {key: getattr(arguments, key, None) for key in SCENARIO}
    values["scheme"] = values["scheme"] and ",".join(values["scheme"])
    typed = {key: value for key, value in values.items() if value is not None}
    for key, value in typed.items():
        if hint := _several(key, value):
            raise InputError(hint)
    return typed


def scenario_values(arguments: argparse.Namespace, observer: Observer) -> dict[str, Any]:
    """The scenario's file and flags, parsed."""
    from emulator.scenario.links import Trace
    from emulator.scenario.scenario import gather

    values = gather(arguments.scenario, given(arguments))
    for link, trace in values.items():
        if isinstance(trace, Trace):  # shown at once, so that an inverted trace is noticed
            observer.note(f"{link}: {trace}")
    return values


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document, not a table")


def add_baseline(parser: argparse.ArgumentParser) -> None:
    added = parser.add_argument(
        "--baseline", metavar="NAME", help="the scheme that gains are paired with (default: arq)"
    )
    complete(added, lambda _: BUILT_IN_NAMES)


def add_folder(parser: argparse.ArgumentParser, default: str = "new, under runs/") -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help=f"the folder to write (default: {default})"
    )


def add_output(parser: argparse.ArgumentParser, resume: bool = True) -> None:
    add = parser.add_argument
    add_folder(parser)
    if resume:
        add("--resume", action="store_true", help="finish what an earlier attempt left in --out")
    add("--lanes", metavar="K", help="frames in the air at once; 1 is one packet a datagram")
    add_json(parser)


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--events", action="store_true", help="log every slot in events.jsonl")
    add_capture(parser)


def add_capture(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pcap", action="store_true", help="save the datagrams in capture.pcapng")


def add_transport(parser: argparse.ArgumentParser) -> None:
    added = parser.add_argument(
        "--transport",
        default="udp",
        metavar="udp|memory",
        help="five processes on loopback, or one with no sockets (default: udp)",
    )
    complete(added, lambda _: ("udp", "memory"))


def add_workers(parser: argparse.ArgumentParser) -> None:
    add_transport(parser)
    add = parser.add_argument
    add("--jobs", metavar="N", help="points measured at once (default: half the cores)")
    add(
        "--scheduler", metavar="ADDRESS", help="measure on this Dask cluster; needs coopnc[cluster]"
    )


def workers(arguments: argparse.Namespace) -> "Workers":
    from emulator.jobs.points import Workers

    return Workers(arguments.transport, arguments.lanes, arguments.jobs, arguments.scheduler)


def complete(flag: argparse.Action, choices: Callable[[str], Iterable[str]]) -> None:
    """Tell argcomplete what may follow a flag, given what is typed so far."""
    vars(flag)["completer"] = lambda prefix, **_: list(choices(prefix))


def _schemes(typed: str) -> list[str]:
    before, comma, last = typed.rpartition(",")
    files = [path for path in _paths(last) if path.endswith(("/", ".py"))]
    return [before + comma + name for name in (*BUILT_IN_NAMES, *files)]


def link_starts(typed: str) -> list[str]:
    kind, colon, path = typed.partition(":")
    if f"{kind}:FILE" in LINK_FORMS and colon:
        return [kind + colon + found for found in _paths(path)]
    return re.findall(r"\b[a-z]+:", LINK_FORMS)


def _paths(start: str) -> list[str]:
    found = glob.glob(glob.escape(start) + "*")  # noqa: PTH207 (it keeps the path as typed)
    return [path + "/" * Path(path).is_dir() for path in found]


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _several(key: str, text: str) -> str | None:
    whole = SCENARIO[key][0] in ("N", "SLOTS", "BYTES")
    return None if key == "scheme" else hints.several_values(_flag(key), text, whole)


def _slip(loose: Loose) -> str | None:
    key = loose.flag[2:].replace("-", "_")
    listed = key in SCENARIO and not Path(loose.word).exists()
    hint = _several(key, f"{loose.value.rstrip(',')},{loose.word}") if listed else None
    return hint or hints.not_a_scenario(loose)

"""The flags that `coopnc live` and `coopnc-channel --live` share."""

import argparse
from pathlib import Path

from emulator.cli import flags
from emulator.scenario.keys import flag
from nodes.basics.parser import address

VALUES = {
    "slot": ("TIME", "a slot's length (default: 4ms)"),
    "subcarriers": ("N", "frames in the air at once (default: 32)"),
    "delay": ("TIME", "one-way delay, added in both directions (default: 0)"),
    "loss": ("LINK", "lose datagrams on their way to the target, for good (default: 0)"),
    "reply_loss": ("LINK", "lose replies (default: 0)"),
    "queue": ("N", "packets that may wait at each transmitter (default: 1000)"),
    "duration": ("TIME", "such as 30s or 5min (default: until Ctrl-C)"),
}
KEYS = (*VALUES, "timeline", "control")


def add_live(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "live", "one --scheme (default: anc); --packet-size is 1400 by default"
    )
    for key, (metavar, text) in VALUES.items():
        added = group.add_argument(flag(key), metavar=metavar, help=text)
        flags.complete(added, flags.link_starts if metavar == "LINK" else lambda _: ())
    group.add_argument(
        "--timeline", type=Path, metavar="FILE", help="changes at given times, in TOML"
    )
    group.add_argument(
        "--control",
        type=address,
        metavar="HOST:PORT",
        help="the page and the API (default: a free loopback port)",
    )


def add_mtu(parser: argparse.ArgumentParser) -> None:
    text = "the MTU between the channel and the nodes (default: ask the system)"
    parser.add_argument("--mtu", metavar="BYTES", help=text)

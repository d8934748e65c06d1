"""The command line of the four nodes."""

import argparse
import os
from pathlib import Path
from typing import NoReturn

from nodes.basics.command import Parser, address, execute
from nodes.basics.errors import InputError

TITLES = {
    "pt": "The primary transmitter: repeats each packet until PR or ST has it.",
    "st": "The secondary transmitter: relays for PT, sends its own packets, and XORs the two.",
    "pr": "The primary receiver: decodes PT's packets, with the help of what it overhears.",
    "sr": "The secondary receiver: decodes ST's packets, with the help of what it overhears.",
}
EPILOG = """example:
  coopnc-{role} --channel 127.0.0.1:9000 {option}

The channel holds the scenario. If it has COOPNC_TOKEN set, set the same value here."""


def run_node(role: str) -> NoReturn:
    transmits = role.endswith("t")
    example = "--file photo.jpg" if transmits else "--output copy.jpg"
    parser = Parser(
        prog=f"coopnc-{role}",
        description=TITLES[role],
        epilog=EPILOG.format(role=role, option=example),
    )
    add = parser.add_argument
    add("--channel", type=address, required=True, metavar="HOST:PORT", help="where it listens")
    if transmits:
        add("--file", type=Path, metavar="F", help="send this file (default: random bytes)")
    else:
        add("--output", type=Path, action="append", default=[], metavar="F",
            help="save the first scheme's copy of the file; repeat for the next")  # fmt: skip
    if role == "st":
        add("--scheme", action="append", default=[], metavar="FILE.py",
            help="offer a scheme of your own under the file's stem; repeatable")  # fmt: skip
        add("--functions", type=int, help=argparse.SUPPRESS)  # a descriptor, from `run` in Python
    parser.add_wait("the channel")
    arguments = parser.parse_args()
    execute(parser.prog, lambda: _serve(role, arguments))


def _serve(role: str, arguments: argparse.Namespace) -> int:
    # Imported late, and only for the role that needs them, so that a node starts quickly.
    from nodes.basics.files import check_source
    from nodes.net.client import serve
    from nodes.roles.payloads import Source

    if role in ("pr", "sr"):
        from nodes.roles.receiver import Receiver

        for output in arguments.output:
            if output.exists() and not output.is_file():
                raise InputError(f"--output {output}: not a regular file")
        serve(Receiver(role, arguments.output), arguments.channel, arguments.wait)
        return 0
    if arguments.file:
        check_source("--file", arguments.file)
    if role == "pt":
        from nodes.roles.primary import PrimaryTransmitter

        serve(PrimaryTransmitter(Source(arguments.file)), arguments.channel, arguments.wait)
        return 0

    from nodes.basics.watchdog import watchdog
    from nodes.roles.secondary import SecondaryTransmitter
    from nodes.schemes.catalogue import Catalogue, unpack_functions

    if arguments.functions:
        with os.fdopen(arguments.functions, "rb") as functions:
            arguments.scheme += unpack_functions(functions.read())
    st = SecondaryTransmitter(Source(arguments.file), Catalogue(arguments.scheme))
    with watchdog(st.deciding):
        serve(st, arguments.channel, arguments.wait)
    return 0

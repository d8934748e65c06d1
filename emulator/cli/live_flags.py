"""The flags and the output that `coopnc live` and `coopnc-channel --live` share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from emulator.cli import flags
from emulator.cli.terminal import Terminal
from nodes.basics.parser import address

if TYPE_CHECKING:
    from emulator.live.job import Attachments

TIMING = {
    "slot": ("TIME", "a slot's length (default: 4ms)"),
    "subcarriers": ("N", "frames in the air at once (default: 32)"),
    "delay": ("TIME", "one-way delay, added in both directions (default: 0)"),
    "queue": ("N", "packets that may wait at each transmitter (default: 1000)"),
    "duration": ("TIME", "such as 30s or 5min (default: until Ctrl-C)"),
}
KEYS = (*TIMING, "timeline", "control")


def add_live(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "live", "one --scheme (default: anc); --packet-size is 1400 by default"
    )
    for key, (metavar, text) in TIMING.items():
        flags.complete(group.add_argument(f"--{key}", metavar=metavar, help=text), lambda _: ())
    group.add_argument(
        "--timeline", type=Path, metavar="FILE", help="changes at given times, in TOML"
    )
    group.add_argument(
        "--control", type=address, metavar="HOST:PORT",
        help="the page and the API (default: a free loopback port)",
    )  # fmt: skip


def go_live(arguments: argparse.Namespace, ways: "Attachments", terminal: Terminal) -> int:
    from emulator.live.job import live
    from emulator.live.report import sentences
    from emulator.results.output import as_document, stamped
    from emulator.results.run_folder import REPORT

    given = vars(arguments) | {"control": arguments.control or ("127.0.0.1", 0)}
    summary, folder = live(flags.scenario_values(arguments, terminal), given, ways, terminal)
    for warning in summary.warnings:
        terminal.note(f"warning: {warning}")
    terminal.result(
        stamped(as_document(summary)),
        sentences.heading(summary),
        sentences.flow_table(summary),
        sentences.scheme_table(summary),
        *sentences.verdict_lines(summary),
        sentences.pace_line(summary),
        f"Report: {folder / REPORT}",
    )
    return int(bool(sentences.live_faults(summary)))

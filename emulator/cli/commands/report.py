"""Write a stored run's report.html again."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("runs/first",)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.live.results.live_folder import is_live

    if is_live(arguments.folder):
        from emulator.live.recorder import write_live_report

        path = str(write_live_report(arguments.folder))
    else:
        from emulator.jobs.run import load, write_report

        path = str(write_report(load(arguments.folder)))
    terminal.result({"report": path}, path)
    return 0

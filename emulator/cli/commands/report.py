"""Write the report of a stored run or sweep again, and a sweep's figures."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("runs/first",)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run or a sweep")
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.live.results.live_folder import is_live
    from emulator.results.sweep_folder import is_sweep

    if is_live(arguments.folder):
        from emulator.live.recorder import write_live_report

        path = str(write_live_report(arguments.folder))
    elif is_sweep(arguments.folder):
        from emulator.jobs import stored_sweep
        from emulator.results.run_folder import REPORT

        stored_sweep.write_report(arguments.folder)
        path = str(arguments.folder / REPORT)
    else:
        from emulator.jobs.run import load, write_report

        path = str(write_report(load(arguments.folder)))
    terminal.result({"report": path}, path)
    return 0

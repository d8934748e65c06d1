"""Judge a stored run again; flags replace the stored values."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("runs/first", "runs/first --p21 0.25")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    flags.add_json(parser)
    flags.add_scenario(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.cli.run_output import show_run
    from emulator.jobs.validate import validate

    result = validate(arguments.folder, flags.scenario_values(arguments, terminal))
    return show_run(result, terminal, written=False)

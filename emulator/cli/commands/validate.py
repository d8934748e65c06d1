"""Judge a stored run again; flags replace the stored values."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from emulator.cli import flags, run_output
from emulator.cli.terminal import Terminal

EXAMPLES = ("runs/first", "runs/first --p21 0.25", "runs/first --max-frame 120")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    flags.add_json(parser)
    run_output.add_details(parser)
    flags.add_scenario(parser)
    flags.add_baseline(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.jobs.validate import validate
    from emulator.scenario.scenario import gather

    schemes, arguments.scheme = arguments.scheme, None  # unlike a run, this may repeat a name
    values = flags.scenario_values(arguments, terminal)
    if schemes:
        items = [item for item in ",".join(schemes).split(",") if item.strip()] or [""]
        values["scheme"] = [gather(None, {"scheme": item})["scheme"][0] for item in items]
    result, replaced = validate(arguments.folder, values, arguments.baseline, terminal)
    return run_output.show_summary(result, terminal, arguments.details, replaced)

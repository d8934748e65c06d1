"""Given two of --np, --ns and --max-frame, find the third."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal
from nodes.basics.errors import InputError

EXAMPLES = ("--outage 0.1 --np 50 --max-frame 120", "--outage 1e-6 --np 50 --ns 30")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--outage", required=True, metavar="P", help="the most outage to accept")
    flags.add_scenario(parser, flags.MODELLED)
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    values = flags.scenario_values(arguments, terminal)
    from emulator.analysis import planner
    from emulator.report import model_tables, words

    result = planner.plan(outage=arguments.outage, **values)
    reasons = [f"{name}: {s['reason']}" for name, s in result["schemes"].items() if s["reason"]]
    if not any(answers["exact"] for answers in result["schemes"].values()):
        raise InputError(f"--outage {arguments.outage} is impossible. {reasons[-1]}")
    heading = f"{words.setting_line(result['scenario'])}, outage at most {result['outage']:g}"
    terminal.result(result, heading, model_tables.plan_table(result), *reasons, *result["warnings"])
    return 0

"""Given two of --np, --ns and --max-frame, find the third."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal
from nodes.basics.errors import InputError

EXAMPLES = (
    "--outage 0.1 --np 50 --max-frame 120",
    "--outage 1e-6 --np 50 --ns 30 --p2 burst:0.4,5",
)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--outage", required=True, metavar="P", help="the most outage to accept")
    flags.add_scenario(parser, (*flags.MODELLED, "seed"))
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    values = flags.scenario_values(arguments, terminal)
    from emulator.jobs.plan import answer
    from emulator.models.planner import Question
    from emulator.report import model_tables, sentences

    result = answer(Question.of(None, arguments.outage, values), terminal)
    reasons = model_tables.reasons(result["schemes"])
    if not any(answers["exact"] or answers["measured"] for answers in result["schemes"].values()):
        raise InputError(f"--outage {arguments.outage} is impossible. {reasons[-1]}")
    heading = f"{sentences.setting_line(result['scenario'])}, outage at most {result['outage']:g}"
    terminal.result(result, heading, model_tables.plan_table(result), *reasons, *result["warnings"])
    return 0

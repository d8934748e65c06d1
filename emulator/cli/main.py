"""`coopnc`: its sub-commands and their help. Nothing heavy is imported until one is chosen."""

import argparse
from pathlib import Path

from emulator.cli import flags
from nodes.command import Parser, execute

EPILOG = """examples:
  coopnc run                                    the paper's setting, over UDP
  coopnc model --p21 0.3                        the models alone
  coopnc plan --np 50 --max-frame 120 --outage 0.1

exit status: 0 fine, 1 a payload was wrong or a model disagrees, 2 bad input,
3 the run failed, 130 interrupted"""


def build_parser() -> Parser:
    description = "Emulate cooperative network coding with real packets, and judge the result."
    parser = Parser(prog="coopnc", description=description, epilog=EPILOG)
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, purpose: str, *examples: str) -> argparse.ArgumentParser:
        epilog = "examples:" + "".join(f"\n  coopnc {name} {line}".rstrip() for line in examples)
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        return commands.add_parser(name, help=purpose, description=sentence, epilog=epilog)

    run = command(
        "run",
        "start the five processes, measure, and judge",
        "--scheme anc --max-frame 120 --frames 10000",
        "--primary-file photo.jpg --secondary-file notes.txt",
        "--scheme arq,anc,mine.py --p2 burst:0.4,5",
    )
    flags.add_scenario(run)
    flags.add_output(run)
    flags.add_transport(run)
    flags.add_recording(run)
    run.add_argument("--primary-file", type=Path, metavar="F", help="send a file from PT to PR")
    run.add_argument("--secondary-file", type=Path, metavar="F", help="send a file from ST to SR")

    validate = command(
        "validate",
        "judge a stored run again; flags replace the stored values",
        "runs/first",
        "runs/first --p21 0.25",
    )
    report = command("report", "write a stored run's report.html again", "runs/first")
    for stored in validate, report:
        stored.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
        flags.add_json(stored)
    flags.add_scenario(validate)

    model = command(
        "model",
        "compute the exact, paper and normal models",
        "--scheme anc,onc --np 500 --ns 300",
        "--max-frame 120 --json",
    )
    plan = command(
        "plan",
        "given two of --np, --ns and --max-frame, find the third",
        "--outage 0.1 --np 50 --max-frame 120",
        "--outage 1e-6 --np 50 --ns 30",
    )
    plan.add_argument("--outage", required=True, metavar="P", help="the most outage to accept")
    for computed in model, plan:
        flags.add_scenario(computed, flags.MODELLED)
        flags.add_json(computed)

    figures = command("figures", "measure and draw the paper's figures", "--out runs/figures")
    flags.add_scenario(figures, ("frames", "seed", "packet_size"), file=False)
    flags.add_output(figures, resume=False)
    flags.add_workers(figures)

    sweep = command(
        "sweep",
        "run a grid of scenarios into sweep.csv",
        "--vary p1=0.1:0.9:0.1 --vary ns=10,30 --out runs/grid",
        "--vary seed=1:20 --scheme anc --jobs 4",
    )
    sweep.add_argument(
        "--vary", action="append", default=[], metavar="KEY=VALUES",
        help="A,B,C or START:END:STEP, with its end; repeat for a grid",
    )  # fmt: skip
    flags.add_scenario(sweep)
    flags.add_output(sweep)
    flags.add_workers(sweep)

    command("dissector", "print the path of the Wireshark dissector", "")
    return parser


def main() -> None:
    parser = build_parser()
    arguments = parser.parse_args()
    if not arguments.command:
        parser.print_help()
        parser.exit(2)

    def body() -> int:
        from emulator.cli import commands

        return commands.carry_out(getattr(commands, arguments.command), arguments)

    execute("coopnc", body)

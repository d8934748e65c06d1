"""Start the five processes, measure, and judge."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from emulator.cli import flags, run_output
from emulator.cli.terminal import Terminal

EXAMPLES = (
    "--scheme anc --max-frame 120 --frames 10000",
    "--primary-file photo.jpg --secondary-file notes.txt",
    "--scheme arq,anc,mine.py --p2 burst:0.4,5",
)


def add_flags(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    flags.add_baseline(parser)
    flags.add_output(parser)
    run_output.add_details(parser)
    flags.add_transport(parser)
    flags.add_recording(parser)
    parser.add_argument("--primary-file", type=Path, metavar="F", help="send a file from PT to PR")
    parser.add_argument(
        "--secondary-file", type=Path, metavar="F", help="send a file from ST to SR"
    )


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.jobs import run
    from emulator.jobs.options import Options

    options = Options(*(getattr(arguments, name) for name in Options._fields))
    values = flags.scenario_values(arguments, terminal)
    result = run.perform(values, options, arguments.out, arguments.resume, terminal)
    return run_output.show_run(result, terminal, arguments.details)

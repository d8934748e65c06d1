"""Measure and draw the paper's figures."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("--out runs/figures",)


def add_flags(parser: ArgumentParser) -> None:
    flags.add_scenario(parser, ("frames", "seed", "packet_size"), file=False)
    flags.add_output(parser, resume=False)
    flags.add_workers(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.scenario.scenario import Scenario

    base = Scenario(**flags.given(arguments))
    from emulator.jobs.figures import figures

    index, faults = figures(base, arguments.out, flags.workers(arguments), terminal)
    verdict = faults or ["No point disagrees with the exact model."]
    terminal.result({"index": str(index), "faults": faults}, *verdict, f"Figures: {index}")
    return int(bool(faults))

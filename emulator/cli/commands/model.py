"""Compute the exact, paper and normal models."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("--scheme anc,onc --np 500 --ns 300", "--max-frame 120 --json")


def add_flags(parser: ArgumentParser) -> None:
    flags.add_scenario(parser, flags.MODELLED)
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.scenario.scenario import Scenario

    scenario = Scenario(**flags.scenario_values(arguments, terminal))
    from emulator.analysis import models
    from emulator.report import model_tables, words

    result = models.model(scenario)
    bound = f"With no cap, no code can have a mean below {words.fixed(result['bound']['mean'], 4)}."
    notes = [bound] * (result["bound"]["mean"] is not None) + result["warnings"]
    heading = words.setting_line(result["scenario"])
    terminal.result(result, heading, model_tables.model_table(result), *notes)
    return 0

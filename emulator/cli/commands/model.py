"""Compute the exact, paper and normal models."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("--scheme anc,onc --np 500 --ns 300", "--p2 burst:0.4,5 --max-frame 130 --json")


def add_flags(parser: ArgumentParser) -> None:
    flags.add_scenario(parser, flags.MODELLED)
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.scenario.scenario import Scenario, names

    scenario = Scenario(**flags.scenario_values(arguments, terminal))
    from emulator.models.scope import TOO_LARGE, why_no_model
    from emulator.models.side_by_side import model_document
    from emulator.report import model_tables, sentences

    if large := [name for name in names(scenario) if why_no_model(scenario, name) == TOO_LARGE]:
        terminal.note(f"No exact model for {sentences.listed(large)}: {TOO_LARGE}.")
    result = model_document(scenario, terminal.progress)
    notes = model_tables.reasons(result["schemes"]) + result["warnings"]
    if (bound := result["bound"]["mean"]) is not None:
        after = " after the paper's Session 1" * ("direct" in result["schemes"])
        notes.insert(0, f"With no cap, no code{after} can have a mean below {bound:.4f}.")
    heading = sentences.setting_line(result["scenario"])
    terminal.result(result, heading, model_tables.model_table(result), *notes)
    return 0

"""Compute the exact, paper and normal models."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal
from emulator.scenario.keys import OF_THE_SYSTEM

EXAMPLES = ("--scheme anc,onc --np 500 --ns 300", "--p2 burst:0.4,5 --max-frame 130 --json")


def add_flags(parser: ArgumentParser) -> None:
    flags.add_scenario(parser, OF_THE_SYSTEM)
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.scenario.scenario import Scenario, names

    scenario = Scenario(**flags.scenario_values(arguments, terminal))
    from emulator.jobs.model import all_models
    from emulator.models.scope import TOO_LARGE, why_no_model
    from emulator.report import model_tables, sentences
    from emulator.results.output import as_document

    if large := [name for name in names(scenario) if why_no_model(scenario, name) == TOO_LARGE]:
        terminal.note(f"No exact model for {sentences.listed(large)}: {TOO_LARGE}.")
    models = all_models(scenario, terminal.progress)
    terminal.result(
        as_document(models),
        sentences.setting_line(models.scenario),
        model_tables.model_table(models),
        *model_tables.bound_lines(models),
        *model_tables.reasons(models.schemes),
        *models.warnings,
    )
    return 0

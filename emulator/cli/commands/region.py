"""Draw η_s against η_p as Ns varies, and find where cooperation pays."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("--out runs/region", "--scheme direct,anc,mine.py --p1 0.7")


def add_flags(parser: ArgumentParser) -> None:
    flags.add_scenario(parser)
    flags.add_output(parser, resume=False)
    flags.add_workers(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.scenario.scenario import Scenario

    base = Scenario(**flags.scenario_values(arguments, terminal))
    from emulator.jobs.region import survey
    from emulator.report import region_page, sentences
    from emulator.results.output import as_document

    region = survey(base, arguments.out, flags.workers(arguments), terminal)
    terminal.result(
        as_document(region),
        sentences.setting_line(region.scenario),
        region_page.points_table(region),
        region_page.break_even_table(region),
        *region_page.region_lines(region),
        f"Figure: {Path(region.folder, region_page.INDEX)}",
    )
    return int(bool(region.faults))

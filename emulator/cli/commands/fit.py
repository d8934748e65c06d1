"""Fit independent losses, bursts and Gilbert–Elliott to a log of a link."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal

EXAMPLES = ("seq:ping.txt", "heard:radio.csv#ok --out runs/fit")


def add_flags(parser: ArgumentParser) -> None:
    added = parser.add_argument("link", metavar="LINK", help="trace:FILE, heard:FILE or seq:FILE")
    flags.complete(added, flags.link_starts)
    flags.add_folder(parser, default="none, and no page")
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    from emulator.jobs.fit import fit_into, recorded
    from emulator.report.fit_page import fit_lines, fit_table
    from emulator.results.output import as_document
    from emulator.results.run_folder import REPORT

    trace = recorded(arguments.link)
    terminal.note(f"{arguments.link}: {trace}")
    fitting = fit_into(trace, arguments.out)
    page = [f"Report: {arguments.out / REPORT}"] if arguments.out else []
    terminal.result(as_document(fitting), fit_table(fitting), *fit_lines(fitting), *page)
    return 0

"""A run's result on the terminal, for `run`, `validate` and the channel."""

from emulator.analysis.summary import faults
from emulator.cli.terminal import Terminal
from emulator.jobs.interruption import pointing_to_resume
from emulator.jobs.run import Run
from emulator.report import sentences, tables
from emulator.results.run_folder import REPORT
from emulator.scenario.scenario import plain


def show_run(result: Run, terminal: Terminal) -> int:
    with pointing_to_resume(result.folder):
        closing = [sentences.traffic_line(result.typed), f"Report: {result.folder / REPORT}"]
        return show_summary(result, terminal, closing)


def show_summary(result: Run, terminal: Terminal, closing: list[str]) -> int:
    """Returns the exit status."""
    summary = result.typed
    for warning in summary.findings.warnings:
        terminal.note(f"warning: {warning}")
    lines = sentences.verdict_lines(summary) + closing
    heading = sentences.setting_line(plain(summary.scenario))
    terminal.result(result.summary, heading, tables.verdict_table(summary), *lines)
    return int(bool(faults(summary.findings, summary.facts.files)))

"""Run a grid of scenarios into sweep.csv and figures."""

from argparse import ArgumentParser, Namespace

from emulator.cli import flags
from emulator.cli.terminal import Terminal
from emulator.jobs.interruption import pointing_to_resume

EXAMPLES = (
    "--vary p1=0.1:0.9:0.1 --vary ns=10,30 --out runs/grid",
    "--vary p2,p21=0.1:0.7:0.1 --scheme arq,anc,rlnc",
    "--vary seed=1:20 --scheme anc --jobs 4",
    "--vary scheme.persistence=0:6 --scheme anc,onc --p21 0.6",
)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="A,B,C or START:END:STEP, with its end; repeat for a grid. "
        "KEY is a scenario key, or scheme.NAME for a scheme's parameter; "
        "KEY,KEY sets both",
    )
    flags.add_scenario(parser)
    flags.add_baseline(parser)
    flags.add_output(parser)
    flags.add_workers(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    with pointing_to_resume(arguments.out if arguments.resume else None):
        return _perform(arguments, terminal)


def _perform(arguments: Namespace, terminal: Terminal) -> int:
    values = flags.scenario_values(arguments, terminal)
    from emulator.jobs import stored_sweep, sweep
    from emulator.report.sweep_tables import sweep_table
    from emulator.results.run_folder import REPORT

    vary, baseline, workers = arguments.vary, arguments.baseline, flags.workers(arguments)
    result = sweep.perform(
        values, vary, arguments.out, arguments.resume, workers, terminal, baseline
    )
    with pointing_to_resume(result.folder):
        terminal.result(
            result._asdict() | {"folder": str(result.folder)},
            sweep_table(stored_sweep.summarise(result.folder)),
            *result.faults,
            *(f"Failed: {line}" for line in result.failed),
            *[f"Figures: {result.folder / stored_sweep.FIGURES}"] * bool(result.rows),
            f"Results: {result.folder / 'sweep.csv'}, {result.folder / REPORT}",
        )
    if result.failed and result.rows:
        terminal.note(f"the other points are kept in {result.folder} (see --resume)")
    return 3 if result.failed else int(bool(result.faults))

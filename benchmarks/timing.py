"""Time whole commands, in interleaved repeats so that a drifting machine is fair to all."""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table

COOPNC = sys.executable, "-m", "coopnc"


class Timing(NamedTuple):
    wall: float  # the whole command, start-up and report included
    cpu: float  # of all its processes
    output: str = ""
    frames: int = 0
    mean: float = 0
    loop: float = 0  # from the first slot to the last


def timed(*command: object) -> Timing:
    cpu, started = _children_cpu(), time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{command} failed: {done.stderr}{done.stdout}")
    return Timing(time.perf_counter() - started, _children_cpu() - cpu, done.stdout)


def coopnc(*flags: object, schemes: str = "anc", program: Sequence[str] = COOPNC) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        timing = timed(*program, "run", "--json", "--scheme", schemes, "--out", folder, *flags)
    summary = json.loads(timing.output)
    last = summary["schemes"][schemes.rpartition(",")[2]]
    return timing._replace(frames=last["frames"], mean=last["mean"], loop=summary["elapsed_s"])


def interleave(jobs: Mapping[str, Callable[[], Timing]], repeats: int) -> dict[str, list[Timing]]:
    timings: dict[str, list[Timing]] = {name: [] for name in jobs}
    for repeat in range(repeats):
        print(f"repeat {repeat + 1} of {repeats}", file=sys.stderr)
        for name, job in jobs.items():
            timings[name].append(job())
    return timings


def spread(values: Sequence[float], digits: int = 0) -> str:
    """The median and the range."""
    middle, low, high = (f"{f(values):,.{digits}f}" for f in (statistics.median, min, max))
    return f"{middle} ({low}–{high})"


def show(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(*headings, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*row)
    Console(width=200).print(table)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime

"""What the exact model, the planner and `fit` cost, as whole commands."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import COOPNC, show, spread

from emulator.analysis.fitting import chain_of
from emulator.analysis.runs import simulate

RATES = {"p1": 0.5, "p2": 0.4, "p12": 0.3, "p21": 0.2, "q": 0.1}
BURSTS = " ".join(f"--{link} burst:{rate},5" for link, rate in RATES.items())
COMMANDS = [
    "model",
    "model --np 2000 --ns 2000",
    "model --p2 burst:0.4,5 --feedback-loss 0.1",
    f"model {BURSTS}",
    f"model {BURSTS} --shared-pt burst:0.05,5 --shared-st burst:0.05,5",
    "plan --np 50 --max-frame 120 --outage 0.1",
    "plan --np 50 --ns 30 --outage 0.1 --p2 burst:0.4,20",
    "plan --np 50 --ns 30 --outage 0.1 --p2 trace:chain.txt",
    "fit trace:chain.txt",
]


def cost(command: str, folder: Path) -> tuple[float, float]:
    """Seconds, and MiB at the peak."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen([*COOPNC, *command.split()], cwd=folder, stdout=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"coopnc {command} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as scratch:
        lost = simulate(chain_of("ge:0.02,0.1,0.7,0.05"), 200_000, np.random.default_rng(1))
        np.savetxt(Path(scratch, "chain.txt"), lost, "%d")
        costs = np.array([[cost(c, Path(scratch)) for c in COMMANDS] for _ in range(repeats)])
    seconds, memory = costs.T
    rows = [
        [command, spread(times.tolist(), 1), spread((times / seconds[0]).tolist(), 1), f"{mib:.0f}"]
        for command, times, mib in zip(COMMANDS, seconds, memory.max(axis=1), strict=True)
    ]
    show(["coopnc", "seconds", "÷ the first", "MiB"], rows)


if __name__ == "__main__":
    main()

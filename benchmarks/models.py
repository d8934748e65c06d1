"""What the exact model, the planner and `fit` cost, as whole commands."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import COOPNC, show, spread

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
    """Seconds, and MiB at the peak. A child starts at this process's size, so keep that small."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen([*COOPNC, *command.split()], cwd=folder, stdout=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"coopnc {command} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def write_chain(path: Path) -> None:
    """200,000 slots of ge:0.02,0.1,0.7,0.05."""
    draw, is_bad = random.Random(1).random, False
    with path.open("w") as file:
        for _ in range(200_000):
            is_bad = draw() >= 0.1 if is_bad else draw() < 0.02
            print(int(draw() < (0.7 if is_bad else 0.05)), file=file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as scratch:
        write_chain(Path(scratch, "chain.txt"))
        costs = [[cost(command, Path(scratch)) for command in COMMANDS] for _ in range(repeats)]
    rows = []
    for at, command in enumerate(COMMANDS):
        seconds, memory = zip(*(repeat[at] for repeat in costs), strict=True)
        ratios = [repeat[at][0] / repeat[0][0] for repeat in costs]
        rows.append([command, spread(seconds, 1), spread(ratios, 1), f"{max(memory):.0f}"])
    show(["coopnc", "seconds", "÷ the first", "MiB"], rows)


if __name__ == "__main__":
    main()

"""How coopnc's time grows with the frames and their size, how fast it starts, and its MB/s."""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

from timing import COOPNC, Timing, coopnc, interleave, show, spread, timed

LARGE_RLNC = "10 × Np and Ns, for rlnc"


def slot_time(timing: Timing) -> float:
    return timing.loop / (timing.frames * timing.mean)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=5_000, help="of the base run")
    parser.add_argument("--megabytes", type=int, default=100, help="of the file")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    frames, megabytes = arguments.frames, arguments.megabytes
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "file.bin")).write_bytes(os.urandom(megabytes * 10**6))
        larger = {
            "10 × the frames": partial(coopnc, "--frames", 10 * frames),
            "10 × Np and Ns": partial(coopnc, "--frames", frames, "--np", 500, "--ns", 300),
        }
        starts = {
            "coopnc --help": partial(timed, *COOPNC, "--help"),
            "a frame of each scheme": partial(coopnc, "--frames", 1, schemes="arq,snc,anc"),
        }
        others = {
            "base": partial(coopnc, "--frames", frames),
            "rlnc": partial(coopnc, "--frames", frames // 2, schemes="rlnc"),
            LARGE_RLNC: partial(coopnc, "--frames", 24, "--np", 500, "--ns", 300, schemes="rlnc"),
            "file": partial(coopnc, "--primary-file", file, "--packet-size", 1024),
        }
        timings = interleave(others | larger | starts, arguments.repeats)

    rows = [["µs a slot", spread([1e6 * slot_time(t) for t in timings["base"]], 2)]]
    for name, smaller in (dict.fromkeys(larger, "base") | {LARGE_RLNC: "rlnc"}).items():
        pairs = zip(timings[name], timings[smaller], strict=True)
        ratios = [slot_time(large) / slot_time(base) for large, base in pairs]
        rows.append([f"time a slot at {name}, as a ratio", spread(ratios, 2)])
    rows += [[f"{name}, s", spread([t.wall for t in timings[name]], 2)] for name in starts]
    for clock, label in ("loop", "first slot to last"), ("wall", "whole command"):
        rates = [megabytes / getattr(t, clock) for t in timings["file"]]
        rows.append([f"MB/s for a {megabytes} MB file, {label}", spread(rates, 1)])
    show(["", "median (range)"], rows)


if __name__ == "__main__":
    main()

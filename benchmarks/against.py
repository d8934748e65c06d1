"""This coopnc against another installation, such as an older one: how many times as quick is it?"""

import argparse
from functools import partial

from timing import COOPNC, coopnc, interleave, show, spread

# The flags, the schemes, and the clock that counts.
JOBS = {
    "one lane": ("--lanes 1 --frames 60", "anc", "loop"),
    "64-byte packets": ("--frames 20000", "anc", "loop"),
    "rlnc": ("--frames 1500", "rlnc", "loop"),
    "rlnc, one lane": ("--lanes 1 --frames 40", "rlnc", "loop"),
    "rlnc, 1,400 bytes": ("--frames 400 --packet-size 1400", "rlnc", "loop"),
    "1,400-byte packets": ("--frames 2000 --packet-size 1400", "anc", "loop"),
    "10 × Np and Ns": ("--frames 2000 --np 500 --ns 300", "anc", "loop"),
    "one frame, whole command": ("--frames 1", "arq,snc,anc", "wall"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the path of its `coopnc` command")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", action="append", choices=JOBS, help="just this job; repeatable")
    arguments = parser.parse_args()
    chosen = {name: JOBS[name] for name in arguments.only or JOBS}
    jobs = {
        f"{name}, {whose}": partial(coopnc, *flags.split(), schemes=schemes, program=program)
        for name, (flags, schemes, _) in chosen.items()
        for whose, program in (("ours", COOPNC), ("theirs", [arguments.other]))
    }
    timings, rows = interleave(jobs, arguments.repeats), []
    for name, (_, _, clock) in chosen.items():
        ours, theirs = (
            [getattr(t, clock) for t in timings[f"{name}, {whose}"]] for whose in ("ours", "theirs")
        )
        ratios = [b / a for a, b in zip(ours, theirs, strict=True)]
        rows.append([name, spread(ours, 2), spread(theirs, 2), spread(ratios, 2)])
    show(["", "ours, s", "theirs, s", "times as quick"], rows)


if __name__ == "__main__":
    main()

"""The peak memory of each process, in a long run over that in a short one. Linux only."""

import argparse
import os
import re
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from timing import COOPNC, show


def peaks(*flags: object) -> dict[str, int]:
    """Each process's highest resident size in kB, by its module."""
    found: dict[str, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        command = [*COOPNC, "run", "--out", folder, *map(str, flags)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                with suppress(psutil.Error, OSError, ValueError):  # a process may be ending
                    parent = psutil.Process(run.pid)
                    for process in parent, *parent.children():
                        words = process.cmdline()
                        status = Path(f"/proc/{process.pid}/status").read_text()
                        for peak in re.findall(r"VmHWM:\s*(\d+)", status):
                            name = words[words.index("-m") + 1]
                            found[name] = max(found.get(name, 0), int(peak))
                time.sleep(0.02)
    if run.returncode:
        raise SystemExit(f"{command} failed")
    return found


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    runs = [peaks("--frames", frames) for frames in (10_000, 100_000)]
    runs += [peaks("--scheme", "rlnc", "--frames", frames) for frames in (3_000, 30_000)]
    with tempfile.TemporaryDirectory() as scratch:
        for megabytes in 30, 300:
            (file := Path(scratch, "file.bin")).write_bytes(os.urandom(megabytes * 10**6))
            runs.append(peaks("--scheme", "anc", "--primary-file", file, "--packet-size", 1024))
    rows = []
    for name in runs[0]:
        short, long, rlnc, rlnc_long, small, large = (run[name] / 1024 for run in runs)
        ratios = long / short, rlnc_long / rlnc, large / small
        rows.append([name, f"{short:.0f}", f"{rlnc:.0f}", *(f"{ratio:.2f}" for ratio in ratios)])
    headings = ["process", "MiB at 10,000 frames", "rlnc at 3,000", "10 × the frames", "of rlnc"]
    show([*headings, "300 MB file ÷ 30 MB"], rows)


if __name__ == "__main__":
    main()

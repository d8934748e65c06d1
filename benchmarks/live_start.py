"""From the call to the first datagram's arrival, in each way of starting a live run."""

import argparse
import compileall
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from timing import COOPNC, Timing, interleave, show, spread

import coopnc

SEND = "socket.socket(type=socket.SOCK_DGRAM).sendto(b'first', net.primary)"
PROGRAM = f"import coopnc, socket, sys\nwith coopnc.live(primary=sys.argv[1]) as net: {SEND}"
COMMAND = "coopnc live"
Arrived = Callable[[], None]  # waits for the datagram, and stops the clock


def by_command(program: Sequence[str], target: int, arrived: Arrived) -> None:
    """It sends as soon as the command has printed its page's address."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        entry = probe.getsockname()
    with tempfile.TemporaryDirectory() as out, socket.socket(type=socket.SOCK_DGRAM) as client:
        words = [*program, "live", f"--primary=:{entry[1]}=:{target}", f"--out={out}"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
            try:
                next(line for line in run.stdout or () if line.startswith(b"the page:"))
                client.sendto(b"first", entry)
                arrived()
            finally:
                run.terminate()
                run.communicate()


def by_new_python(target: int, arrived: Arrived) -> None:
    with subprocess.Popen([sys.executable, "-c", PROGRAM, f":{target}"]):
        arrived()


def by_this_python(target: int, arrived: Arrived) -> None:
    with coopnc.live(primary=f":{target}") as net, socket.socket(type=socket.SOCK_DGRAM) as client:
        assert net.primary
        client.sendto(b"first", net.primary)
        arrived()


def timed(way: Callable[[int, Arrived], None]) -> Timing:
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        times = [time.perf_counter()]

        def arrived() -> None:
            server.recv(100)
            times.append(time.perf_counter())

        way(server.getsockname()[1], arrived)
    called, came = times
    return Timing(wall=came - called, cpu=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", help="another installation's `coopnc`, to compare with")
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    for package in "coopnc", "emulator", "nodes":  # as pip does
        compileall.compile_dir(Path(coopnc.__file__).parents[1] / package, quiet=1)
    ways: dict[str, Callable[[int, Arrived], None]] = {
        COMMAND: partial(by_command, COOPNC),
        "coopnc.live, with Python's start and the import": by_new_python,
        "coopnc.live, called again": by_this_python,
    }
    if arguments.other:
        ways[arguments.other] = partial(by_command, [arguments.other])
    jobs = {name: partial(timed, way) for name, way in ways.items()}
    interleave(jobs, 1)  # fills the caches, and imports coopnc here
    timings = interleave(jobs, arguments.repeats)
    rows = []
    for name, runs in timings.items():
        ratios = [run.wall / first.wall for run, first in zip(runs, timings[COMMAND], strict=True)]
        rows.append([name, spread([run.wall for run in runs], 2), spread(ratios, 2)])
    show(["", "seconds", f"÷ {COMMAND}"], rows)


if __name__ == "__main__":
    main()

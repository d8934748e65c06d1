"""Time and memory to read a log, at one size and at a tenth of it; and a gzip bomb.

Usage: python benchmarks/logs.py [--rows N]. Linear growth gives ratios of 10 or less.
"""

import argparse
import gzip
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

RUN = "PING a (a)\nicmp_seq=1 ttl=9\n10 packets transmitted, 1 received\n"
LOGS: dict[str, tuple[str, Callable[[int], str]]] = {
    "trace:flags.txt": ("lost\n", lambda n: f"{int(n % 7 == 3)}\n"),
    "heard:table.csv#ok": ("n,ok\n", lambda n: f"{n},{int(n % 7 != 3)}\n"),
    "trace:times.txt#/None/": ("", lambda n: f"{n} {None if n % 7 == 3 else 0.02}\n"),
    "seq:counter.csv": ("seq,rssi\n", lambda n: f"{n % 2**16},-{60 + n % 30}\n" * (n % 7 != 3)),
    "seq:lines.jsonl#up.seq": ("", lambda n: f'{{"up":{{"seq":{n}}}}}\n' * (n % 7 != 3)),
    r"seq:serial.txt#/n=(\d+)/": ("", lambda n: f"rx n={n}\n" * (n % 7 != 3)),
    "seq:loop.txt": ("", lambda n: RUN * (n % 100 == 0)),  # runs of 10: a tenth of the slots
    "seq:ping.txt": (
        "PING a (a) 56(84) bytes of data.\n",
        lambda n: f"icmp_seq={(n + 1) % 2**16} ttl=9\n" * (n % 7 != 3),  # cut, to fit the limit
    ),
}
READ = """
import resource, sys, time
from pathlib import Path
import emulator.logs
from emulator.scenario.links import parse_link
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, start = peak(), time.process_time()
try:
    outcome = parse_link(sys.argv[1], Path(sys.argv[2]))
except ValueError as error:
    outcome = error
print(time.process_time() - start, peak() - before, outcome)
"""


def measure(link: str, folder: Path) -> tuple[float, float, str]:
    """CPU seconds, MiB of peak memory, and the outcome, in a process of its own."""
    line = subprocess.check_output([sys.executable, "-c", READ, link, folder], text=True)
    seconds, memory, outcome = line.strip().split(" ", 2)
    return float(seconds), float(memory), outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for link, (header, row) in LOGS.items():
            results = []
            for size in (rows // 10, rows):
                with (folder / link.partition(":")[2].partition("#")[0]).open("w") as file:
                    file.write(header)
                    file.writelines(map(row, range(size)))
                results.append(measure(link, folder))
            (short, small, _), (seconds, memory, outcome) = results
            print(
                f"{link:26} {seconds:5.1f} s ({seconds / short:4.1f}×) "
                f"{memory:5.0f} MiB ({memory / max(small, 1):4.1f}×)  {outcome}"
            )
        (folder / "bomb.gz").write_bytes(gzip.compress(b"0\n" * 2**23) * 1024)
        seconds, memory, outcome = measure("trace:bomb.gz", folder)
        print(f"{'a gzip of 16 GiB':26} {seconds:5.1f} s {memory:13.0f} MiB  {outcome}")


if __name__ == "__main__":
    main()

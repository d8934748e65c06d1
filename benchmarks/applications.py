"""What ping, iperf3 and an ffmpeg RTP stream measure through `coopnc live --tun`. Run as root.

Each runs on both flows at once, with `--delay 10ms` and the paper's losses.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from live_runs import live
from timing import show

LAB = f"bench{os.getpid()}"
SCHEMES = ("direct", "arq", "anc")
FFMPEG, FPS = "ffmpeg -v fatal", 25


class Flow(NamedTuple):
    sender: str
    receiver: str
    address: str


FLOWS = Flow("pt", "pr", "10.77.1.2"), Flow("st", "sr", "10.77.2.2")


def inside(role: str, line: str) -> subprocess.Popen[str]:
    command = ["ip", "netns", "exec", f"{LAB}-{role}", *line.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True)


def ping(flow: Flow, seconds: int) -> str:
    printed = inside(flow.sender, f"ping -i 0.05 -c {20 * seconds} {flow.address}").communicate()[0]
    times = [float(time) for time in re.findall(r"time=([\d.]+)", printed)]
    return f"{statistics.median(times):.1f}, {max(times):.0f}, {20 * seconds - len(times)}"


def iperf3(flow: Flow, flags: str) -> Any:
    server = inside(flow.receiver, "iperf3 -s -1")
    time.sleep(0.5)
    report = json.loads(
        inside(flow.sender, f"iperf3 -c {flow.address} -J {flags}").communicate()[0]
    )
    server.communicate()
    return report["end"]


def tcp(flow: Flow, seconds: int) -> str:
    end = iperf3(flow, f"-C cubic -t {seconds} -O 5")
    return f"{end['sum_received']['bits_per_second'] / 1e6:.1f}"


def udp(flow: Flow, seconds: int) -> str:
    end = iperf3(flow, f"-u -b {42 if flow is FLOWS[0] else 26}M -l 1348 -w 2M -t {seconds} -O 3")
    return f"{end['sum_received']['bits_per_second'] / 1e6:.1f}"


def video(flow: Flow, seconds: int) -> str:
    """More is sent than compared, as a receiver holds a stream's end back."""
    url, pictures = f"rtp://{flow.address}:5004", FPS * seconds
    source = f"-f lavfi -i testsrc2=640x360:{FPS} -t {seconds + 4} -c:v mpeg2video -b:v 2M"
    with tempfile.NamedTemporaryFile(suffix=".ts") as clip:
        inside(flow.sender, f"{FFMPEG} {source} -y {clip.name}").communicate()
        sent = inside(flow.sender, f"{FFMPEG} -i {clip.name} -f framemd5 -").communicate()[0]
        play = f"{FFMPEG} -i {url} -frames:v {pictures} -f framemd5 -"
        player = inside(flow.receiver, f"timeout {seconds + 20} {play}")
        time.sleep(1)
        stream = f"{FFMPEG} -re -i {clip.name} -c copy -f rtp_mpegts {url}?pkt_size=1328"
        inside(flow.sender, stream).communicate()
    seen = player.communicate()[0]
    ours, theirs = (set(re.findall(r"\w{32}$", text, re.MULTILINE)) for text in (sent, seen))
    return f"{len(ours & theirs)} of {pictures}"


APPLICATIONS: dict[str, tuple[Callable[[Flow, int], str], int]] = {
    "ping: median ms, worst, lost": (ping, 2),
    "iperf3 TCP cubic, one flow alone, Mbit/s": (tcp, 1),
    "iperf3 TCP cubic, Mbit/s": (tcp, 2),
    "iperf3 UDP at 42 and 26 Mbit/s, received": (udp, 2),
    "ffmpeg RTP at 2 Mbit/s: pictures intact": (video, 2),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20, help="for each measurement")
    arguments, flags = parser.parse_known_args()  # the others go to `coopnc live`
    rows = []
    for name, (application, flows) in APPLICATIONS.items():
        rows += [[name], ["  coopnc's median one-way delay, ms"]]
        for scheme in SCHEMES:
            with (
                live("--tun", LAB, "--delay=10ms", "--scheme", scheme, *flags) as run,
                ThreadPoolExecutor() as threads,
            ):
                results = threads.map(application, FLOWS[:flows], [arguments.seconds] * flows)
                rows[-2].append(" / ".join(results))
                delays = [flow["delay"] for flow in run.status()["flows"].values()][:flows]
                rows[-1].append(" / ".join(f"{delay['median_ms']:.0f}" for delay in delays))
    show(["primary / secondary", *SCHEMES], rows)


if __name__ == "__main__":
    main()

"""What ping, iperf3 and an ffmpeg RTP stream measure through `coopnc live --tun`.

Each runs on both flows at once, with `--delay 10ms` and the paper's losses.
"""

import argparse
import json
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from timing import show

from coopnc import live
from emulator.live.public import Net

SCHEMES = ("direct", "arq", "anc")
FFMPEG, FPS = "ffmpeg -v fatal", 25


class Flow(NamedTuple):
    net: Net
    sender: str
    receiver: str
    address: str
    udp_mbit_s: int  # a little more than it can carry

    def start(self, role: str, line: str) -> subprocess.Popen[str]:
        pipes = {"stdout": subprocess.PIPE, "stdin": subprocess.DEVNULL}
        return self.net.popen(role, line.split(), text=True, **pipes)


def flows_of(net: Net) -> list[Flow]:
    return [Flow(net, "pt", "pr", "10.77.1.2", 42), Flow(net, "st", "sr", "10.77.2.2", 26)]


def ping(flow: Flow, seconds: int) -> str:
    printed = flow.start(
        flow.sender, f"ping -i 0.05 -c {20 * seconds} {flow.address}"
    ).communicate()[0]
    times = [float(time) for time in re.findall(r"time=([\d.]+)", printed)]
    return f"{statistics.median(times):.1f}, {max(times):.0f}, {20 * seconds - len(times)}"


def iperf3(flow: Flow, flags: str) -> Any:
    server = flow.start(flow.receiver, "iperf3 -s -1")
    time.sleep(0.5)
    report = json.loads(
        flow.start(flow.sender, f"iperf3 -c {flow.address} -J {flags}").communicate()[0]
    )
    server.communicate()
    return report["end"]


def tcp(flow: Flow, seconds: int) -> str:
    end = iperf3(flow, f"-C cubic -t {seconds} -O 5")
    return f"{end['sum_received']['bits_per_second'] / 1e6:.1f}"


def udp(flow: Flow, seconds: int) -> str:
    end = iperf3(flow, f"-u -b {flow.udp_mbit_s}M -l 1348 -w 2M -t {seconds} -O 3")
    return f"{end['sum_received']['bits_per_second'] / 1e6:.1f}"


def video(flow: Flow, seconds: int) -> str:
    """More is sent than compared, as a receiver holds a stream's end back."""
    url, pictures = f"rtp://{flow.address}:5004", FPS * seconds
    source = f"-f lavfi -i testsrc2=640x360:{FPS} -t {seconds + 4} -c:v mpeg2video -b:v 2M"
    with tempfile.NamedTemporaryFile(suffix=".ts") as clip:
        flow.start(flow.sender, f"{FFMPEG} {source} -y {clip.name}").communicate()
        sent = flow.start(flow.sender, f"{FFMPEG} -i {clip.name} -f framemd5 -").communicate()[0]
        play = f"{FFMPEG} -i {url} -frames:v {pictures} -f framemd5 -"
        player = flow.start(flow.receiver, f"timeout {seconds + 20} {play}")
        time.sleep(1)
        stream = f"{FFMPEG} -re -i {clip.name} -c copy -f rtp_mpegts {url}?pkt_size=1328"
        flow.start(flow.sender, stream).communicate()
    seen = player.communicate()[0]
    ours, theirs = (set(re.findall(r"\w{32}$", text, re.MULTILINE)) for text in (sent, seen))
    return f"{len(ours & theirs)} of {pictures}"


class Application(NamedTuple):
    title: str
    measure: Callable[[Flow, int], str]
    flows: int


APPLICATIONS = {
    "ping": Application("ping: median ms, worst, lost", ping, 2),
    "tcp-alone": Application("iperf3 TCP cubic, one flow alone, Mbit/s", tcp, 1),
    "tcp": Application("iperf3 TCP cubic, Mbit/s", tcp, 2),
    "udp": Application("iperf3 UDP at 42 and 26 Mbit/s, received", udp, 2),
    "video": Application("ffmpeg RTP at 2 Mbit/s: pictures intact", video, 2),
}


def measure(application: Application, scheme: str, seconds: int) -> list[str]:
    """What the application says, coopnc's median delays, and its share of late slots."""
    with live(tun=True, delay="10ms", scheme=scheme) as net, ThreadPoolExecutor() as threads:
        flows = flows_of(net)[: application.flows]
        results = list(threads.map(application.measure, flows, [seconds] * len(flows)))
    delays = [flow["delay"] for flow in net.summary["flows"].values()][: len(flows)]
    return [
        " / ".join(results),
        " / ".join(f"{delay['median_ms']:.0f}" for delay in delays),
        f"{net.summary['late_slots'] / net.summary['busy_slots']:.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20, help="for each measurement")
    parser.add_argument("--only", nargs="+", choices=APPLICATIONS, default=APPLICATIONS)
    parser.add_argument("--schemes", nargs="+", default=SCHEMES)
    arguments = parser.parse_args()
    rows = []
    for application in map(APPLICATIONS.__getitem__, arguments.only):
        titles = application.title, "  coopnc's median one-way delay, ms", "  late slots"
        columns = [measure(application, name, arguments.seconds) for name in arguments.schemes]
        rows += [list(row) for row in zip(titles, *columns, strict=True)]
    show(["primary / secondary", *arguments.schemes], rows)


if __name__ == "__main__":
    main()

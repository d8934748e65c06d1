"""The live mode over UDP forwarding: goodput against the model, its ceiling, and its idle cost.

The senders and the sinks are Python too, and share the cores with what they measure.
"""

import argparse
import asyncio
import multiprocessing
import socket
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import psutil
from timing import show

from coopnc import live, model
from emulator.live.public import Net
from emulator.live.setting import Timing
from nodes.net.sockets import Address, listening, new_event_loop

SIZE = 1_400
MBIT = 8e-6 * SIZE
OVERLOAD = 1.15
WARM_UP = 3  # seconds, for the queues to fill and the frames to drift apart
LOSSLESS = dict.fromkeys(("p1", "p2", "p12", "p21", "q"), 0)
LOOPBACK = "127.0.0.1", 0
BURST = 65_000  # bytes
FORK = multiprocessing.get_context("fork")


class Route(NamedTuple):
    listen: Address
    sink: socket.socket


@contextmanager
def through(**options: Any) -> Iterator[tuple[Net, list[Route]]]:
    with (
        listening(LOOPBACK) as primary,
        listening(LOOPBACK) as secondary,
        live(primary=primary.getsockname(), secondary=secondary.getsockname(), **options) as net,
    ):
        assert net.primary
        assert net.secondary
        yield net, [Route(net.primary, primary), Route(net.secondary, secondary)]


@contextmanager
def beside(work: Callable[..., None], *arguments: object) -> Iterator[None]:
    (process := FORK.Process(target=work, args=arguments, daemon=True)).start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def load(ways: Sequence[Route], rates: Sequence[float], arrived: Any) -> None:
    """Send at these rates, in datagrams a second, and count what reaches the sinks."""
    sender, data = socket.socket(type=socket.SOCK_DGRAM), bytes(SIZE)
    sent, started = [0] * len(ways), time.monotonic()
    while True:
        time.sleep(0.004)
        for at, (way, rate) in enumerate(zip(ways, rates, strict=True)):
            due = min(int(rate * (time.monotonic() - started)) - sent[at], 1_000)
            for _ in range(due):
                sender.sendto(data, way.listen)
            sent[at] += due
            with suppress(BlockingIOError):
                while way.sink.recv(SIZE, socket.MSG_DONTWAIT):
                    arrived[at] += 1


def goodputs(
    ways: Sequence[Route], rates: Sequence[float], seconds: float, run: Net | None = None
) -> tuple[list[float], float]:
    """Datagrams a second at each sink, and the share of late slots."""
    arrived = FORK.RawArray("q", len(ways))
    with beside(load, ways, rates, arrived):
        marks = []
        for pause in WARM_UP, seconds:
            time.sleep(pause)
            marks.append((time.monotonic(), list(arrived), run.status() if run else {}))
    (start, before, then), (end, after, now) = marks
    late, busy = (now.get(key, 0) - then.get(key, 0) for key in ("late_slots", "busy_slots"))
    return [(b - a) / (end - start) for a, b in zip(before, after, strict=True)], late / (busy or 1)


def modelled(scheme: str, timing: Timing) -> list[float]:
    exact = model(scheme=scheme)["schemes"][scheme]["exact"]
    return [exact[eta] * timing.subcarriers / timing.slot for eta in ("eta_p", "eta_s")]


def loaded(
    scheme: str, timing: Timing, seconds: float, share: float = OVERLOAD, mtu: int | None = None
) -> tuple[float, float, list[str]]:
    """Offer a `share` of the model's rates. Returns Mbit/s, the late share, and a row."""
    rates = modelled("anc" if scheme == "rlnc" else scheme, timing)  # rlnc has no model
    options = {"slot": timing.slot, "subcarriers": timing.subcarriers, "scheme": scheme, "mtu": mtu}
    with through(**options) as (net, ways):
        measured, late = goodputs(ways, [share * rate for rate in rates], seconds, net)
    total = MBIT * sum(measured)
    ratios = [f"{ours / exact:.3f}" for ours, exact in zip(measured, rates, strict=True)]
    shape = f"{1000 * timing.slot:g} ms × {timing.subcarriers}" + (f", MTU {mtu}" if mtu else "")
    return total, late, [scheme, shape, f"{share:g}", f"{total:.1f}", *ratios, f"{late:.2%}"]


def relay(pairs: Sequence[tuple[socket.socket, socket.socket]]) -> None:
    """From each pair's first socket to its second."""

    class Forward(asyncio.DatagramProtocol):
        def __init__(self, target: Address) -> None:
            self._target, self._out = target, socket.socket(type=socket.SOCK_DGRAM)

        def datagram_received(self, data: bytes, _: Address) -> None:
            self._out.sendto(data, self._target)

    loop = new_event_loop()
    for entry, sink in pairs:
        forward = partial(Forward, sink.getsockname())
        loop.run_until_complete(loop.create_datagram_endpoint(forward, sock=entry))
    loop.run_forever()


def bare_relay(seconds: float) -> float:
    """Its highest goodput in Mbit/s, as the load doubles."""
    with ExitStack() as stack:
        pairs = [
            (stack.enter_context(listening(LOOPBACK)), stack.enter_context(listening(LOOPBACK)))
            for _ in range(2)
        ]
        stack.enter_context(beside(relay, pairs))
        ways = [Route(entry.getsockname(), sink) for entry, sink in pairs]
        tries = (goodputs(ways, [10_000 * 2**n] * 2, seconds)[0] for n in range(5))
        return MBIT * max(map(sum, tries))


def median_delay(way: Route, size: int, count: int) -> float:
    """Of lone datagrams, one way."""
    delays = []
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for number in range(count):
            time.sleep(0.01 + number % 20 / 5000)  # so as to meet every phase of a slot
            started = time.monotonic()
            sender.sendto(bytes(size), way.listen)
            way.sink.recv(size)
            delays.append(time.monotonic() - started)
    return statistics.median(delays)


def processes() -> list[psutil.Process]:
    """This one, which supervises the run, and the run's five."""
    return [psutil.Process(), *psutil.Process().children()]


def idle(delay: float, seconds: float) -> list[str]:
    with through(**LOSSLESS, delay=delay) as (_, (primary, _)):
        spent = []
        for pause in 1, seconds:
            time.sleep(pause)
            spent.append(sum(p.cpu_times().user + p.cpu_times().system for p in processes()))
        small, burst = median_delay(primary, 100, count=200), median_delay(primary, BURST, count=20)
    beyond, cpu = (small - delay) / Timing().slot, (spent[1] - spent[0]) / seconds
    delays = f"{1000 * small:.2f}", f"{beyond:.2f}", f"{1000 * burst:.1f}"
    return [f"{1000 * delay:g} ms", *delays, f"{cpu:.1%}"]


def overload(minutes: float) -> None:
    rates = [2 * rate for rate in modelled("anc", Timing())]
    with through() as (net, ways):
        watched = processes()
        names = ["the supervisor"]
        names += [(words := p.cmdline())[words.index("-m") + 1] for p in watched[1:]]
        sizes = []
        with beside(load, ways, rates, [0, 0]):
            for share in 0.1, 0.9:
                time.sleep(60 * minutes * share)
                sizes.append([process.memory_info().rss / 2**20 for process in watched])
                net.status()
    rows = [[n, f"{a:.1f}", f"{b / a:.3f}"] for n, a, b in zip(names, *sizes, strict=True)]
    show(["process", "MiB after a tenth", "at the end, as a ratio"], rows)


def show_goodputs(rows: list[list[str]]) -> None:
    heads = ["scheme", "slot × subcarriers", "load ÷ model", "Mbit/s", "primary ÷ model"]
    show([*heads, "secondary", "late"], rows)


def at_the_defaults(seconds: float) -> None:
    rows = [loaded(scheme, Timing(), seconds)[2] for scheme in ("direct", "arq", "anc", "rlnc")]
    rows.append(loaded("anc", Timing(), seconds, share=0.6)[2])  # with the most frames a second
    rows.append(loaded("anc", Timing(slot=0.01), seconds, mtu=1_500)[2])
    show_goodputs(rows)


def ceiling(seconds: float) -> None:
    rows, best = [], 0.0
    for subcarriers in range(80, 640, 40):
        total, late, row = loaded("anc", Timing(slot=0.01, subcarriers=subcarriers), seconds)
        rows.append(row)
        if late >= 0.01:
            break
        best = total
    show_goodputs(rows)
    bare = bare_relay(seconds / 3)
    print(f"Ceiling: {best:.0f} Mbit/s, {best / bare:.2f} of a bare relay's {bare:.0f}.")


def when_idle(seconds: float) -> None:
    heads = ["--delay", "median one way, ms", "slots beyond it", f"{BURST:,} bytes, ms"]
    show([*heads, "idle, of one core"], [idle(delay, seconds) for delay in (0, 0.01)])


PARTS = {"defaults": at_the_defaults, "ceiling": ceiling, "idle": when_idle}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="for each measurement")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="these parts")
    parser.add_argument(
        "--overload", type=float, metavar="MINUTES", help="instead, watch memory at twice the load"
    )
    arguments = parser.parse_args()
    import_module("scipy.stats")  # or the first verdict would load it during a measurement
    if arguments.overload:
        overload(arguments.overload)
    else:
        for part in arguments.only:
            PARTS[part](arguments.seconds)


if __name__ == "__main__":
    main()

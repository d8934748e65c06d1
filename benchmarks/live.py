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
from typing import Any, NamedTuple

import psutil
from live_runs import Live, live
from timing import show

from coopnc import model
from emulator.live.timing import Timing
from nodes.net.sockets import Address, listening, new_event_loop

SIZE = 1_400
MBIT = 8e-6 * SIZE
OVERLOAD = 1.15
WARM_UP = 3  # seconds, for the queues to fill and the frames to drift apart
LOSSLESS = [f"--{link}=0" for link in ("p1", "p2", "p12", "p21", "q")]
FORK = multiprocessing.get_context("fork")


class Route(NamedTuple):
    listen: Address
    sink: socket.socket


@contextmanager
def routes() -> Iterator[list[Route]]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(listening(("127.0.0.1", 0))) for _ in range(4)]
        found = [Route(sockets[at].getsockname(), sockets[at + 2]) for at in (0, 1)]
        for sock in sockets[:2]:
            sock.close()
        yield found


def through(ways: Sequence[Route], *flags: object) -> Any:
    sides = zip(("primary", "secondary"), ways, strict=True)
    return live(*(f"--{s}=:{w.listen[1]}=:{w.sink.getsockname()[1]}" for s, w in sides), *flags)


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
    ways: Sequence[Route], rates: Sequence[float], seconds: float, run: Live | None = None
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


def saturated(scheme: str, timing: Timing, seconds: float) -> tuple[float, float, list[str]]:
    """Mbit/s in all, the share of late slots, and a row of the table."""
    rates = modelled(scheme, timing)
    flags = f"--slot={timing.slot}s", f"--subcarriers={timing.subcarriers}", f"--scheme={scheme}"
    with routes() as ways, through(ways, *flags) as run:
        measured, late = goodputs(ways, [OVERLOAD * rate for rate in rates], seconds, run)
    total = MBIT * sum(measured)
    ratios = [f"{ours / exact:.3f}" for ours, exact in zip(measured, rates, strict=True)]
    shape = f"{1000 * timing.slot:g} ms × {timing.subcarriers}"
    return total, late, [scheme, shape, f"{total:.1f}", *ratios, f"{late:.2%}"]


def relay(ways: Sequence[Route]) -> None:
    class Forward(asyncio.DatagramProtocol):
        def __init__(self, target: Address) -> None:
            self._target, self._out = target, socket.socket(type=socket.SOCK_DGRAM)

        def datagram_received(self, data: bytes, _: Address) -> None:
            self._out.sendto(data, self._target)

    loop = new_event_loop()
    for listen, sink in ways:
        forward = partial(Forward, sink.getsockname())
        loop.run_until_complete(loop.create_datagram_endpoint(forward, sock=listening(listen)))
    loop.run_forever()


def bare_relay(seconds: float) -> float:
    """Its highest goodput in Mbit/s, as the load doubles."""
    with routes() as ways, beside(relay, ways):
        tries = (goodputs(ways, [10_000 * 2**n] * 2, seconds)[0] for n in range(5))
        return MBIT * max(map(sum, tries))


def idle(delay: float, seconds: float) -> list[str]:
    with routes() as ways, through(ways, *LOSSLESS, f"--delay={delay}s") as run:
        parent = psutil.Process(run.pid)
        spent = []
        for pause in 1, seconds:
            time.sleep(pause)
            spent.append(sum(sum(p.cpu_times()[:2]) for p in (parent, *parent.children())))
        delays = []
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for number in range(200):
                time.sleep(0.01 + number % 20 / 5000)  # so as to meet every phase of a slot
                started = time.monotonic()
                sender.sendto(bytes(100), ways[0].listen)
                ways[0].sink.recv(SIZE)
                delays.append(time.monotonic() - started)
    median = statistics.median(delays)
    beyond, cpu = (median - delay) / Timing().slot, (spent[1] - spent[0]) / seconds
    return [f"{1000 * delay:g} ms", f"{1000 * median:.2f}", f"{beyond:.2f}", f"{cpu:.1%}"]


def overload(minutes: float) -> None:
    rates = [2 * rate for rate in modelled("anc", Timing())]
    with routes() as ways, through(ways) as run, beside(load, ways, rates, [0, 0]):
        processes = [parent := psutil.Process(run.pid), *parent.children()]
        sizes = []
        for share in 0.1, 0.9:
            time.sleep(60 * minutes * share)
            sizes.append([process.memory_info().rss / 2**20 for process in processes])
            run.status()
        names = [(words := p.cmdline())[words.index("-m") + 1] for p in processes]
    rows = [[n, f"{a:.1f}", f"{b / a:.3f}"] for n, a, b in zip(names, *sizes, strict=True)]
    show(["process", "MiB after a tenth", "at the end, as a ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="for each measurement")
    parser.add_argument(
        "--overload", type=float, metavar="MINUTES", help="instead, watch memory at twice the load"
    )
    arguments = parser.parse_args()
    if arguments.overload:
        return overload(arguments.overload)
    seconds, ceiling = arguments.seconds, 0.0
    rows = [saturated(scheme, Timing(), seconds)[2] for scheme in ("direct", "arq", "anc")]
    for subcarriers in range(80, 800, 40):
        timing = Timing(slot=0.01, subcarriers=subcarriers)
        total, late, row = saturated("anc", timing, seconds)
        rows.append(row)
        if late >= 0.01:
            break
        ceiling = total
    show(["scheme", "slot × subcarriers", "Mbit/s", "primary ÷ model", "secondary", "late"], rows)
    bare = bare_relay(seconds / 3)
    print(f"Ceiling: {ceiling:.0f} Mbit/s, {ceiling / bare:.2f} of a bare relay's {bare:.0f}.")
    rows = [idle(delay, seconds) for delay in (0, 0.01)]
    return show(["--delay", "median one way, ms", "slots beyond it", "idle, of one core"], rows)


if __name__ == "__main__":
    main()

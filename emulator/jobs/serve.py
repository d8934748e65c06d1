"""A run whose four nodes are started by someone else."""

from contextlib import closing, nullcontext
from pathlib import Path
from typing import NamedTuple

from emulator.channel.capture import Capture
from emulator.channel.conductor import Conductor
from emulator.channel.proxy import Proxy
from emulator.jobs.observer import Observer
from emulator.jobs.options import Options, count
from emulator.jobs.record import record
from emulator.jobs.resume import check_resumable, requested
from emulator.jobs.run import Run, conclude
from emulator.results.folder import CAPTURE
from emulator.results.store import Document, claim
from nodes import link


class Network(NamedTuple):
    listen: link.Address
    wait: float
    mtu: str | None


def serve(
    values: Document,
    options: Options,
    network: Network,
    out: Path | None,
    resume: bool,
    observer: Observer,
) -> Run:
    scenario, _ = requested(values, options, out if resume else None, observer)
    options, mtu = options.checked(), count("--mtu", network.mtu, 576, 65_536)
    with claim(out, resume) as folder:
        earlier = check_resumable(folder, scenario, options)
        with (
            link.listening(network.listen) as sock,
            closing(Capture(folder / CAPTURE)) if options.pcap else nullcontext() as capture,
            Proxy(sock, network.wait, mtu, capture, observer.note) as proxy,
        ):
            observer.note(f"listening on {link.show(sock.getsockname())}")
            facts = record(Conductor(proxy), folder, scenario, options, earlier, observer)
            # Before the nodes are released: Compose may stop everything at the first exit.
            return conclude(folder, facts)

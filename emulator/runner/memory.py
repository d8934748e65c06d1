"""The in-memory transport: the same scripts and roles, joined by calls in place of sockets."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager

from emulator.channel.conductor import Conductor, Traffic
from emulator.channel.medium import Result, Script
from emulator.runner.cast import Cast
from nodes import limits
from nodes.catalogue import Catalogue
from nodes.files import Source
from nodes.roles.base import AnyRole
from nodes.roles.primary import PrimaryTransmitter
from nodes.roles.receiver import Receiver
from nodes.roles.secondary import SecondaryTransmitter
from nodes.watchdog import watchdog
from nodes.wire import PR, PT, SR, ST, Hello


class Memory:
    def __init__(self, *roles: AnyRole) -> None:
        self._roles = {role.name: role for role in roles}

    def hellos(self) -> Mapping[str, Hello]:
        return {name: role.hello() for name, role in self._roles.items()}

    def largest_datagram(self) -> int:
        return limits.DATAGRAM

    def start(self, stream: int, script: Script[Result]) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            requests = next(script)
            while True:
                replies = {
                    to: self._roles[to].handle(stream, what) for to, what in requests.items()
                }
                requests = script.send(replies)
        except StopIteration as end:
            future.set_result(end.value)
        return future

    def take_traffic(self) -> Traffic:
        return Traffic()


@contextmanager
def in_memory(cast: Cast) -> Iterator[Conductor]:
    pt = PrimaryTransmitter(Source(cast.files.get(PT)))
    st = SecondaryTransmitter(Source(cast.files.get(ST)), Catalogue(cast.schemes))
    receivers = [Receiver(name, cast.outputs.get(name, ())) for name in (PR, SR)]
    with watchdog(st.deciding):
        yield Conductor(Memory(pt, st, *receivers))

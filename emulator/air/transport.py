"""What carries the channel's requests to the nodes: UDP, or plain calls in memory."""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

from emulator.air.script import Result, Script
from nodes.protocol.messages import (
    Hello,
)


@dataclass
class Traffic:
    """What the real network did. None of it is an erasure."""

    datagrams: int = 0
    retries: int = 0
    drops: Counter[str] = field(default_factory=Counter)

    def add(self, more: "Traffic") -> None:
        self.datagrams += more.datagrams
        self.retries += more.retries
        self.drops += more.drops


class Transport(Protocol):
    """Carries scripts' requests to the four nodes."""

    def hellos(self) -> Mapping[str, Hello]:
        """Wait until all four have joined."""

    def largest_datagram(self) -> int: ...

    def start(self, stream: int, script: Script[Result]) -> Future[Result]: ...

    def take_traffic(self) -> Traffic:
        """The traffic since the last call."""

"""What the channel's process is asked over its pipe. A live run adds requests of its own."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from nodes.basics.errors import CoopncError

if TYPE_CHECKING:
    from emulator.air.coordinator import Ending, Progress, Workload  # noqa: F401
    from nodes.protocol.messages import Hello  # noqa: F401

Reply = TypeVar("Reply")


class Request(Generic[Reply]):
    """Any may get a CoopncError instead of its reply. Only after `Refused` does the run go on."""

    patience: ClassVar[float] = 2  # seconds for the reply, once a process is dead


class Hellos(Request["dict[str, Hello]"]):
    """Wait for the four nodes."""


@dataclass
class Begin(Request[dict[str, int]]):
    workload: "Workload"


class Batches(Request["Progress | None"]):
    """It has a reply for each batch, and then None."""


class Finish(Request["Ending"]):
    pass


@dataclass
class Release(Request[None]):
    """Let the nodes go, and tell them of the run's error if it had one. It has no reply."""

    error: CoopncError | None

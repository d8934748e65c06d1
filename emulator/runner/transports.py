"""The two transports, by name."""

from contextlib import AbstractContextManager
from pathlib import Path

from emulator.channel.conductor import Emulation
from emulator.runner.cast import Cast
from emulator.runner.lab import Lab
from emulator.runner.memory import in_memory


def emulate(
    cast: Cast, transport: str, capture: Path | None = None
) -> AbstractContextManager[Emulation]:
    return in_memory(cast) if transport == "memory" else Lab(cast, capture)

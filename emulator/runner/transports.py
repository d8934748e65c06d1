"""The two transports, by name."""

from contextlib import AbstractContextManager
from pathlib import Path

from emulator.air.coordinator import Emulation
from emulator.runner.memory import in_memory
from emulator.runner.node_inputs import NodeInputs
from emulator.runner.processes import Processes


def emulate(
    inputs: NodeInputs, transport: str, capture: Path | None = None
) -> AbstractContextManager[Emulation]:
    return in_memory(inputs) if transport == "memory" else Processes(inputs, capture)

"""The processes of a live run. The channel has its own, so no page or file can delay a slot."""

import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from emulator.air.coordinator import SIDES
from emulator.live.measurements import LiveWorkload, Reading
from emulator.live.request import Attachments
from emulator.runner.node_inputs import NodeInputs
from emulator.runner.processes import CHANNEL, GRACE_SECONDS, Processes
from emulator.scenario.scenario import Scenario
from nodes.basics.errors import error_for, explain
from nodes.basics.parser import address
from nodes.protocol.messages import TUN


class LiveProcesses(Processes):
    channel_module = "emulator.live.channel"

    def __init__(
        self,
        inputs: NodeInputs,
        capture: Path | None,
        ways: Attachments,
        devices: Mapping[str, Sequence[int]],
    ) -> None:
        """With an address to listen on, the nodes are started by someone else."""
        super().__init__(inputs, capture)
        self._inherited = devices
        if ways.listen:
            self.address, self._wait, self._roles = ways.listen, ways.wait, ()

    def __exit__(self, *failure: object) -> None:
        error = failure[1]
        if not self._roles:
            told = error_for(*explain(error)) if isinstance(error, BaseException) else None
            with suppress(OSError, subprocess.TimeoutExpired):
                self._pipe.send(("release", (told,)))
                self._processes[CHANNEL].wait(GRACE_SECONDS)
        self.stop()

    def entries(self) -> dict[str, tuple[str, int] | None]:
        """Where each flow's transmitter listens for UDP, if it does."""
        hellos = self.hellos()
        places = {side: hellos[sender].application for side, (sender, _) in SIDES.items()}
        return {side: None if at in ("", TUN) else address(at) for side, at in places.items()}

    def go_live(self, workload: LiveWorkload) -> None:
        self._call("go_live", workload)

    def read(self) -> Reading:
        reading: Reading = self._call("read")
        return reading

    def change(self, scenario: Scenario, stretch: int) -> tuple[float, int]:
        when: tuple[float, int] = self._call("change", scenario, stretch)
        return when

"""The processes of a live run. The channel has its own, so no page or file can delay a slot."""

import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from emulator.live.measurements import LiveWorkload, Reading
from emulator.live.request import Attachments
from emulator.runner.node_inputs import NodeInputs
from emulator.runner.processes import CHANNEL, GRACE_SECONDS, Processes
from emulator.scenario.scenario import Scenario
from nodes.basics import limits
from nodes.basics.errors import error_for, explain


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

    def go_live(self, workload: LiveWorkload) -> None:
        self._call("go_live", workload)

    def read(self, current: bool = False) -> Reading:
        return self._with_any_death(self._call("read", current))

    def close_entries(self) -> Reading:
        return self._with_any_death(self._call("close_entries"))

    def last_reading(self) -> Reading:
        self._patience = limits.SILENCE_SECONDS  # the channel first waits for each dead node
        reading: Reading = self._call("finish")
        return reading

    def change(self, scenario: Scenario, stretch: int, delay: float | None) -> tuple[float, int]:
        when: tuple[float, int] = self._call("change", scenario, stretch, delay)
        return when

    def _with_any_death(self, reading: Reading) -> Reading:
        """The channel can tell only that a node is silent."""
        if reading.silent and not reading.failure and self._has_dead():
            return reading._replace(failure=self._death())
        return reading

"""The supervisor's calls to the channel, one at a time, and the totals that they add up to."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from emulator.live.channel.application_check import check_delay_can_change
from emulator.live.measurements import LiveWorkload, Reading
from emulator.live.processes import LiveProcesses
from emulator.live.results.live_folder import Change
from emulator.live.results.totals import Totals
from emulator.scenario.scenario import plain
from nodes.basics.errors import CoopncError, Refused, RunError, explain

Result = TypeVar("Result")

DRAIN_READ_SECONDS = 0.01


class Steering:
    def __init__(
        self, channel: LiveProcesses, workload: LiveWorkload, own_schemes: frozenset[str]
    ) -> None:
        self._channel, self._hellos = channel, channel.hellos()
        self.totals = Totals(workload.scenario, workload.timing, own_schemes, channel.read())
        self.failure: str | None = None  # the first
        self._turn, self._thread = asyncio.Lock(), ThreadPoolExecutor(1)
        self._is_over = False

    def fail(self, error: CoopncError | None) -> None:
        if error and not self.failure:
            _, self.failure = explain(error)

    async def read(self, current: bool = False) -> None:
        """A `current` reading includes what still waits in the nodes' sockets."""
        await self._add(partial(self._channel.read, current))

    async def close_entries(self) -> None:
        await self._add(self._channel.close_entries)

    async def drain(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        await self.read(current=True)
        mark = self.totals.mark()
        while obstacle := self.totals.holding_up(mark):
            if time.monotonic() > deadline:
                raise TimeoutError(f"after {timeout:g} s, {obstacle}")
            await asyncio.sleep(DRAIN_READ_SECONDS)
            await self.read(current=True)

    async def change(self, values: dict[str, Any], by: str) -> Change | None:
        """`values` are scenario keys and `delay`. None if they are in force already."""
        async with self._turn:
            totals, keys = self.totals, dict(values)
            delay = keys.pop("delay", totals.timing.delay)
            scenario = totals.scenario.replace(**keys)
            before = plain(totals.scenario) | {"delay": totals.timing.delay}
            after = plain(scenario) | {"delay": delay}
            if not (changed := {key: after[key] for key in after if after[key] != before[key]}):
                return None
            if "delay" in changed:
                check_delay_can_change(self._hellos)
            asked = scenario, totals.stretch_after(scenario), changed.get("delay")
            seconds, slot = await self._ask(partial(self._channel.change, *asked))
            totals.change(scenario, changed.get("delay"))
        return Change(seconds, slot, by, changed)

    async def finish(self) -> None:
        """Take the last reading, also after a failure: the other nodes may still answer."""
        async with self._turn:
            self._is_over = True
            try:
                self._take(
                    await asyncio.wrap_future(self._thread.submit(self._channel.last_reading))
                )
            except CoopncError as error:
                self.fail(error)
        self._thread.shutdown()

    async def _add(self, read: Callable[[], Reading]) -> None:
        """Shielded, as each reading has frames and delays that no later one repeats."""

        async def add() -> None:
            async with self._turn:
                with suppress(CoopncError):
                    self._take(await self._ask(read))

        await asyncio.shield(add())
        self._check_under_way()

    def _take(self, reading: Reading) -> None:
        self.totals.add(reading)
        self.fail(reading.failure)

    async def _ask(self, call: Callable[[], Result]) -> Result:
        self._check_under_way()
        try:
            return await asyncio.wrap_future(self._thread.submit(call))
        except Refused:
            raise
        except CoopncError as error:
            self.fail(error)
            raise

    def _check_under_way(self) -> None:
        if self.failure or self._is_over:
            raise RunError(self.failure or "the run has ended")

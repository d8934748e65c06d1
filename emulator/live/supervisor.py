"""A live run's event loop: read the channel, keep the folder current, and make the changes."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeVar

from emulator.jobs.observer import Observer
from emulator.live.changes import CHANGEABLE, Choices, Step
from emulator.live.control.api import serving
from emulator.live.measurements import LiveWorkload
from emulator.live.modelling import Modelling
from emulator.live.processes import LiveProcesses
from emulator.live.recorder import Recorder
from emulator.live.report import page, sentences
from emulator.live.results.live_folder import Change, LiveSummary, Row
from emulator.live.results.totals import Totals
from emulator.results.output import Document
from emulator.scenario.scenario import plain
from nodes.basics.errors import CoopncError, Refused, RunError, explain
from nodes.net.client import first_failure

Result = TypeVar("Result")

READ_SECONDS, ROW_SECONDS, DRAIN_READ_SECONDS = 0.2, 1.0, 0.01
SHOWN_ROWS = 120


class Plan(NamedTuple):
    workload: LiveWorkload
    own_schemes: frozenset[str]
    choices: Choices
    steps: Sequence[Step]
    duration: float | None
    listeners: Sequence[socket.socket]  # for the API. The first is on `host`
    host: str


class _Over(Exception):
    """The run has been stopped, or its time is up."""


class Supervisor:
    def __init__(
        self, channel: LiveProcesses, plan: Plan, folder: Path | None, observer: Observer
    ) -> None:
        self._channel, self._plan, self._observer = channel, plan, observer
        scenario, timing = plan.workload.scenario, plan.workload.timing
        self.listen = channel.entries()
        self._totals = Totals(scenario, timing, plan.own_schemes, channel.read())
        self._started = time.monotonic() - self._totals.seconds
        self._models = Modelling(self._totals, timing, plan.own_schemes)
        self._recorder = Recorder(folder, self._totals.summary())
        self._rows: deque[Row] = deque(maxlen=SHOWN_ROWS)
        self._changes: deque[Change] = deque(maxlen=page.MOST_MARKS)
        self._turn, self._pipe = asyncio.Lock(), ThreadPoolExecutor(1)  # for calls to the channel
        self._adding_row = asyncio.Lock()
        self._stop = asyncio.Event()
        self._failure: CoopncError | None = None
        self._is_over = self._warned = False

    async def run(self) -> LiveSummary:
        """Until the time is up, it is stopped, or a process fails. Then complete the folder."""
        with self._pipe, closing(self._models):
            try:
                async with serving(self, self._plan.listeners, self._plan.host):
                    tasks = self._keep_reading(), self._keep_saving(), self._follow_timeline()
                    with suppress(_Over):
                        await first_failure(*tasks, self._end_in_time())
            except CoopncError as error:
                self._failure = self._failure or error
            return await self._conclude()

    def stop(self, failure: CoopncError | None = None) -> None:
        self._failure = self._failure or failure
        self._stop.set()

    def page(self) -> str:
        schemes, traces = self._plan.choices
        return page.control_page(schemes, [trace.spec for trace in traces])

    def panel(self) -> Document:
        return page.panel(self._totals.summary(), list(self._rows), list(self._changes))

    def changeable(self) -> Document:
        values = plain(self._totals.scenario)
        return {key: values[key] for key in CHANGEABLE}

    async def status(self) -> LiveSummary:
        with suppress(CoopncError):
            await self._read()
        return self._totals.summary(failure=_cause(self._failure))

    async def request(self, given: object) -> Document:
        values = self._plan.choices.parse(given, self._totals.scenario)
        await asyncio.shield(self._change(values, "request"))
        return plain(self._totals.scenario)

    async def drain(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        await self._read()
        while pending := sum(flow.pending for flow in self._totals.summary().flows.values()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"after {timeout:g} s, {pending} datagrams are on their way")
            await asyncio.sleep(DRAIN_READ_SECONDS)
            await self._read()

    async def _read(self) -> None:
        """Shielded, as each reading has frames and delays that no later one repeats."""

        async def read() -> None:
            async with self._turn:
                with suppress(CoopncError):
                    self._totals.add(await self._ask(self._channel.read))

        await asyncio.shield(read())
        self._check_under_way()

    async def _change(self, values: dict[str, Any], by: str) -> None:
        async with self._turn:
            before = self._totals.scenario
            if (scenario := before.replace(**values)) == before:
                return
            self._totals.change(scenario)
            seconds, slot = await self._ask(self._channel.change, scenario, self._totals.stretch)
        changed = {
            key: value for key, value in plain(scenario).items() if value != plain(before)[key]
        }
        self._changes.append(change := Change(seconds, slot, by, changed))
        try:
            self._recorder.add_change(change)
        except RunError as error:
            self.stop(error)
        self._tell(self._observer.note, f"{seconds:.1f} s: now {sentences.change_words(change)}")

    async def _ask(self, call: Callable[..., Result], *arguments: object) -> Result:
        self._check_under_way()
        try:
            return await asyncio.wrap_future(self._pipe.submit(call, *arguments))
        except Refused:
            raise
        except CoopncError as error:
            self._failure = self._failure or error
            raise

    def _check_under_way(self) -> None:
        if self._failure or self._is_over:
            raise RunError(_cause(self._failure) or "the run has ended")

    def _tell(self, show: Callable[[str], None], text: str) -> None:
        try:
            show(text)
        except OSError:  # the terminal has gone, which ends a run as SIGHUP does
            self.stop()

    async def _keep_reading(self) -> NoReturn:
        """Small readings hold up no slot. While all is quiet, the one for each row is enough."""
        while True:
            await asyncio.sleep(READ_SECONDS)
            if not self._rows or self._rows[-1].late_share is not None:
                await self._read()

    async def _keep_saving(self) -> NoReturn:
        while True:
            await self._until(ROW_SECONDS * (1 + round(self._elapsed() / ROW_SECONDS)))
            await self._read()
            await asyncio.shield(self._add_row())
            await self._models.judge(is_last=False)
            self._recorder.save(summary := self._totals.summary())
            self._tell(self._observer.status, sentences.now_line(self._rows[-1]))
            if summary.warnings and not self._warned:
                self._warned = True
                self._tell(self._observer.note, f"warning: {summary.warnings[0]}")

    async def _follow_timeline(self) -> None:
        for step in self._plan.steps:
            await self._until(step.at)
            await asyncio.shield(self._change(step.values, "timeline"))

    async def _end_in_time(self) -> NoReturn:
        duration = self._plan.duration
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stop.wait(), duration and duration - self._elapsed())
        self._stop.set()
        raise _Over

    async def _add_row(self) -> None:
        """Unless the last one is too recent, as it may be at the end."""
        async with self._adding_row:
            last = self._rows[-1].seconds if self._rows else 0
            if self._totals.seconds - last > ROW_SECONDS / 4:
                self._rows.append(row := await self._models.next_row())
                try:
                    self._recorder.add_row(row)
                except RunError as error:
                    self.stop(error)

    async def _conclude(self) -> LiveSummary:
        with suppress(CoopncError):
            await self._read()
        self._is_over = True
        # A signal often reaches the nodes too, and then their end is no failure.
        if self._stop.is_set() and str(self._failure).endswith("interrupted"):
            self._failure = None
        await self._add_row()
        await self._models.judge(is_last=True)
        return self._recorder.finish(self._totals.summary(not self._failure, _cause(self._failure)))

    async def _until(self, seconds: float) -> None:
        await asyncio.sleep(seconds - self._elapsed())

    def _elapsed(self) -> float:
        return time.monotonic() - self._started


def _cause(failure: CoopncError | None) -> str | None:
    return explain(failure)[1] if failure else None

"""A live run's event loop: read the channel, keep the folder current, and make the changes."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from emulator.jobs.observer import Observer
from emulator.live.changes import CHANGEABLE, Choices, Step
from emulator.live.control.listening import serve_on_demand
from emulator.live.measurements import LiveWorkload
from emulator.live.modelling import Modelling
from emulator.live.processes import LiveProcesses
from emulator.live.recorder import Recorder
from emulator.live.report import sentences
from emulator.live.results.live_folder import Change, LiveSummary, Row
from emulator.live.steering import Steering
from emulator.live.timing import parse_live
from emulator.results.output import Document
from emulator.scenario.scenario import plain
from nodes.basics.errors import CoopncError, RunError
from nodes.net.port import first_failure

READ_SECONDS, ROW_SECONDS = 0.2, 1.0
LAST_SECONDS = 1.0  # at the end, for what is on its way, beside the delay
SHOWN_ROWS, SHOWN_CHANGES = 120, 60


class Plan(NamedTuple):
    workload: LiveWorkload
    own_schemes: frozenset[str]
    choices: Choices
    steps: Sequence[Step]
    duration: float | None
    listeners: Sequence[socket.socket]  # for the API. The first is on `host`
    host: str
    is_watched: bool  # by a person, whose traffic comes later. A test's comes at once


class _Over(Exception):
    """The run has been stopped, or its time is up."""


class Supervisor:
    def __init__(
        self, channel: LiveProcesses, plan: Plan, folder: Path | None, observer: Observer
    ) -> None:
        self._plan, self._observer = plan, observer
        self._steering = Steering(channel, plan.workload, plan.own_schemes)
        self._totals = self._steering.totals
        self._started = time.monotonic() - self._totals.seconds
        self._models = Modelling(self._totals, plan.workload.timing, plan.own_schemes)
        self._recorder = Recorder(folder, first := self._totals.summary())
        self.listen, self.choices = first.listen, plan.choices
        self._rows: deque[Row] = deque(maxlen=SHOWN_ROWS)
        self._changes: deque[Change] = deque(maxlen=SHOWN_CHANGES)
        self._adding_row = asyncio.Lock()
        self._stop, self._hurry = asyncio.Event(), asyncio.Event()

    async def run(self) -> LiveSummary:
        """Until the time is up, it is stopped, or a process fails. Then complete the folder."""
        if self._plan.is_watched:
            self._models.load_statistics()
        try:
            with suppress(_Over):
                await first_failure(
                    serve_on_demand(self, self._plan.listeners, self._plan.host),
                    self._keep_reading(),
                    self._keep_saving(),
                    self._follow_timeline(),
                    self._end_in_time(),
                )
            with suppress(_Over):
                await first_failure(self._let_the_last_arrive(), self._end_if_hurried())
        except CoopncError as error:
            self._steering.fail(error)
        with closing(self._models):
            return await self._conclude()

    def stop(self, failure: CoopncError | None = None) -> None:
        """Asked twice, it does not wait for what is on its way."""
        self._steering.fail(failure)
        (self._hurry if self._stop.is_set() else self._stop).set()

    def recent(self) -> tuple[LiveSummary, list[Row], list[Change]]:
        """What the page shows."""
        return self._totals.summary(), list(self._rows), list(self._changes)

    def changeable(self) -> Document:
        values = plain(self._totals.scenario)
        return {key: values[key] for key in CHANGEABLE} | {"delay": self._totals.timing.delay}

    async def status(self) -> LiveSummary:
        with suppress(CoopncError):
            await self._steering.read(current=True)
        return self._totals.summary(failure=self._steering.failure)

    async def request(self, given: object) -> Document:
        values = {}
        if isinstance(given, dict) and "delay" in given:  # it is no scenario key
            values["delay"] = parse_live("delay", given.pop("delay"))
        values |= self.choices.parse(given, self._totals.scenario)
        await asyncio.shield(self._change(values, "request"))
        return plain(self._totals.scenario)

    async def drain(self, timeout: float) -> None:
        await self._steering.drain(timeout)

    async def _change(self, values: dict[str, Any], by: str) -> None:
        if change := await self._steering.change(values, by):
            self._changes.append(change)
            self._record(partial(self._recorder.add_change, change))
            words = sentences.change_words(change)
            self._tell(self._observer.note, f"{change.seconds:.1f} s: now {words}")

    def _record(self, write: Callable[[], None]) -> None:
        try:
            write()
        except RunError as error:
            self.stop(error)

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
                await self._steering.read()

    async def _keep_saving(self) -> NoReturn:
        while True:
            await self._until(ROW_SECONDS * (1 + round(self._elapsed() / ROW_SECONDS)))
            await self._steering.read()
            await asyncio.shield(self._add_row())
            await self._models.judge(is_last=False)
            self._recorder.save(self._totals.summary())
            self._tell(self._observer.status, sentences.now_line(self._rows[-1]))
            for warning in self._totals.fresh_warnings():
                self._tell(self._observer.note, f"warning: {warning}")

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

    async def _let_the_last_arrive(self) -> NoReturn:
        await self._steering.close_entries()
        with suppress(TimeoutError):
            await self._steering.drain(LAST_SECONDS + 2 * self._totals.timing.delay)
        raise _Over

    async def _end_if_hurried(self) -> NoReturn:
        await self._hurry.wait()
        raise _Over

    async def _add_row(self) -> None:
        """Unless the last one is too recent, as it may be at the end."""
        async with self._adding_row:
            last = self._rows[-1].seconds if self._rows else 0
            if self._totals.seconds - last > ROW_SECONDS / 4:
                self._rows.append(row := await self._models.next_row())
                self._record(partial(self._recorder.add_row, row))

    async def _conclude(self) -> LiveSummary:
        steering = self._steering
        await steering.finish()
        # A signal often reaches the nodes too, and then their end is no failure.
        if self._stop.is_set() and str(steering.failure).endswith("interrupted"):
            steering.failure = None
        await self._add_row()
        await self._models.judge(is_last=True)
        return self._recorder.finish(self._totals.summary(not steering.failure, steering.failure))

    async def _until(self, seconds: float) -> None:
        await asyncio.sleep(seconds - self._elapsed())

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

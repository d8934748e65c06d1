"""A live run under way: read the channel, keep the folder current, and make the changes."""

import asyncio
import signal
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from emulator.jobs.observer import Observer
from emulator.live.changes import Choices, Step
from emulator.live.control.api import serving
from emulator.live.measurements import LiveWorkload
from emulator.live.processes import LiveProcesses
from emulator.live.report import page, sentences
from emulator.live.results import expected, live_folder
from emulator.live.results.live_folder import Change, LiveSummary, Row
from emulator.live.results.totals import Totals
from emulator.results.output import Document
from emulator.scenario.scenario import plain
from nodes.basics.errors import CoopncError, RunError, explain
from nodes.net.client import first_failure

Result = TypeVar("Result")

READ_SECONDS, ROW_SECONDS = 0.2, 1.0
SHOWN_ROWS = 120
SIGNALS = signal.SIGINT, signal.SIGTERM


class _Over(Exception):
    """The run has come to a normal end."""


class LiveControl:
    def __init__(
        self,
        channel: LiveProcesses,
        workload: LiveWorkload,
        choices: Choices,
        own: frozenset[str],
        folder: Path,
        observer: Observer,
    ) -> None:
        self._channel, self._timing, self._choices = channel, workload.timing, choices
        self._own, self._folder, self._observer = own, folder, observer
        self._totals = Totals(workload.scenario, workload.timing, own, channel.read())
        self._started = time.monotonic() - self._totals.seconds
        self._rows: deque[Row] = deque(maxlen=SHOWN_ROWS)
        self._changes: deque[Change] = deque(maxlen=page.MOST_MARKS)
        self._turn = asyncio.Lock()  # on the channel's pipe
        self._pipe, self._models = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._stop = asyncio.Event()
        self._failure: CoopncError | None = None
        self._warned = False
        live_folder.start_files(folder)

    async def run(
        self, control: socket.socket, host: str, steps: Sequence[Step], duration: float | None
    ) -> LiveSummary:
        """Until the time is up, a signal comes, or a process fails. Then complete the folder."""
        loop = asyncio.get_running_loop()
        for number in SIGNALS:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(self._stop.set))
        try:
            live_folder.save_summary(self._folder, self._totals.summary())
            async with serving(self, control, host):
                with suppress(_Over):
                    tasks = self._keep_reading(), self._keep_saving(), self._follow(steps)
                    await first_failure(*tasks, self._end_after(duration))
        except CoopncError as error:
            self._failure = error
        finally:
            for number in SIGNALS:
                signal.signal(number, signal.SIG_IGN)  # the clean-up is brief; let it finish
        return await self._conclude()

    def page(self) -> str:
        traces = [trace.spec for trace in self._choices.traces]
        return page.control_page(self._choices.schemes, traces)

    def panel(self) -> Document:
        return page.panel(self._totals.summary(), list(self._rows), list(self._changes))

    async def status(self) -> LiveSummary:
        with suppress(CoopncError):
            await self._read()
        return self._totals.summary(failure=_cause(self._failure))

    async def request(self, given: object) -> Document:
        await asyncio.shield(
            self._change(self._choices.parse(given, self._totals.scenario), "request")
        )
        return plain(self._totals.scenario)

    async def _read(self) -> None:
        """Shielded, as each reading has frames and delays that no later one repeats."""

        async def read() -> None:
            async with self._turn:
                with suppress(CoopncError):
                    self._totals.add(await self._ask(self._channel.read))

        await asyncio.shield(read())
        if self._failure:
            raise self._failure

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
        live_folder.append_change(self._folder, change)
        self._observer.note(f"{seconds:.1f} s: now {sentences.change_words(change)}")

    async def _ask(self, call: Callable[..., Result], *arguments: object) -> Result:
        if not self._failure:
            try:
                return await asyncio.wrap_future(self._pipe.submit(call, *arguments))
            except CoopncError as error:
                self._failure = error
        raise self._failure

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
            await self._add_row()
            await self._judge(is_last=False)
            live_folder.save_summary(self._folder, summary := self._totals.summary())
            self._observer.status(sentences.now_line(self._rows[-1]))
            if summary.warnings and not self._warned:
                self._warned = True
                self._observer.note(f"warning: {summary.warnings[0]}")

    async def _follow(self, steps: Sequence[Step]) -> None:
        for step in steps:
            await self._until(step.at)
            await asyncio.shield(self._change(step.values, "timeline"))

    async def _end_after(self, duration: float | None) -> NoReturn:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stop.wait(), duration and duration - self._elapsed())
        self._stop.set()
        raise _Over

    async def _add_row(self) -> None:
        shape, scenario = self._totals.shape(), self._totals.scenario
        row = self._totals.take_row()
        primary = secondary = None
        try:
            asked = scenario, self._timing, self._own, *shape
            primary, secondary = await asyncio.wrap_future(
                self._models.submit(expected.goodputs, *asked)
            )
        finally:
            row = row._replace(
                primary=row.primary._replace(model_mbit_s=primary),
                secondary=row.secondary._replace(model_mbit_s=secondary),
            )
            self._rows.append(row)
            live_folder.append_row(self._folder, row)

    async def _judge(self, is_last: bool) -> None:
        """As the run goes, only when a sample has grown by a twentieth."""
        totals = self._totals
        for scheme in (schemes := totals.schemes()):
            scenario, sizes = totals.longest_stretch(scheme)
            known = totals.judgements.get(scheme)
            if (
                is_last
                or not known
                or not 0 <= sizes.total() - known.judged_frames < known.judged_frames / 20
            ):
                asked = scenario, scheme, sizes.copy(), self._own, len(schemes)
                totals.judgements[scheme] = await asyncio.wrap_future(
                    self._models.submit(expected.judge, *asked)
                )

    async def _conclude(self) -> LiveSummary:
        with suppress(CoopncError):
            await self._read()
        # A signal often reaches the nodes too, and then their end is no failure.
        failure = None if self._stop.is_set() and self._is_interruption() else self._failure
        if self._totals.seconds - (self._rows[-1].seconds if self._rows else 0) > ROW_SECONDS / 4:
            await self._add_row()
        await self._judge(is_last=True)
        summary = self._totals.summary(not failure, _cause(failure))
        live_folder.save_summary(self._folder, summary)
        return summary

    def _is_interruption(self) -> bool:
        return isinstance(self._failure, RunError) and str(self._failure).endswith("interrupted")

    async def _until(self, seconds: float) -> None:
        await asyncio.sleep(seconds - self._elapsed())

    def _elapsed(self) -> float:
        return time.monotonic() - self._started


def _cause(failure: CoopncError | None) -> str | None:
    return explain(failure)[1] if failure else None

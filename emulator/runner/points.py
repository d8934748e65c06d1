"""Measure many scenarios on this machine. Each job starts its five processes only once."""

import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Generic, TypeVar

from emulator.channel.conductor import Emulation
from emulator.runner.cast import Cast
from emulator.runner.lab import Lab
from emulator.runner.memory import in_memory
from emulator.scenario.scenario import Scenario
from nodes.errors import CoopncError, RunError

Result = TypeVar("Result")
Work = Callable[[Emulation, Scenario], Result]
Outcomes = Generator[tuple[int, Result | CoopncError], None, None]


def measure_locally(
    points: Mapping[int, Scenario], work: Work[Result], transport: str, jobs: int
) -> Outcomes[Result]:
    """Each point's result or error, as it comes."""
    schemes = sorted({scheme for point in points.values() for scheme in point.scheme})
    if transport == "memory":
        for index, point in points.items():
            try:
                with in_memory(Cast(schemes)) as emulation:
                    result = work(emulation, point)
            except CoopncError as error:
                yield index, error
            else:
                yield index, result
        return
    benches = _Benches(schemes, work)
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(benches.measure, point): index for index, point in points.items()}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        benches.kill()
        pool.shutdown()
        benches.close()


class _Benches(Generic[Result]):
    """A Lab for each thread. One that fails is replaced, so the next point starts clean."""

    def __init__(self, schemes: Sequence[str], work: Work[Result]) -> None:
        self._cast, self._work = Cast(schemes), work
        self._labs: dict[int, Lab] = {}
        self._lock = threading.Lock()
        self._killed = False

    def measure(self, point: Scenario) -> Result | CoopncError:
        thread = threading.get_ident()
        try:
            with self._lock:
                if self._killed:
                    raise RunError("interrupted")
                if thread not in self._labs:
                    self._labs[thread] = Lab(self._cast).start()
            return self._work(self._labs[thread], point)
        except CoopncError as error:
            with self._lock:
                if lab := self._labs.pop(thread, None):
                    lab.stop()
            return error

    def kill(self) -> None:
        with self._lock:
            self._killed = True
            for lab in self._labs.values():
                lab.kill()

    def close(self) -> None:
        for lab in self._labs.values():
            lab.stop()

"""Measure scenarios on a Dask cluster. Each task is a whole emulation on a worker's loopback."""

import logging
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from emulator.runner.node_inputs import NodeInputs
from emulator.runner.pool import Outcomes, Result, Work
from emulator.runner.transports import emulate
from emulator.scenario.scenario import Scenario
from nodes.basics.errors import CoopncError, InputError, RunError
from nodes.basics.names import is_scheme_file, scheme_name

CONNECT_SECONDS = 10


def measure_on_cluster(
    points: Mapping[int, Scenario], work: Work[Result], transport: str, scheduler: str
) -> Outcomes[Result]:
    """Dask runs the tasks of a lost worker again on another."""
    try:
        dask = import_module("distributed")
    except ImportError:
        raise InputError(f"--scheduler {scheduler}: install the extra coopnc[cluster]") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report failures ourselves
    files = {path for point in points.values() for path in point.scheme if is_scheme_file(path)}
    sources = {path: Path(path).read_bytes() for path in files}
    try:
        client = dask.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {scheduler}: {error}") from None
    except OSError:
        raise RunError(f"--scheduler {scheduler}: no Dask scheduler answers there") from None
    try:
        futures = {
            client.submit(_task, work, point, transport, sources, pure=False): index
            for index, point in points.items()
        }
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # whatever a worker raised, or Dask on its behalf
                outcome = RunError(f"on the cluster: {type(error).__name__}: {error}")
            yield futures.pop(future), outcome
    finally:
        with suppress(OSError):
            client.close()


def _task(
    work: Work[Result], point: Scenario, transport: str, sources: Mapping[str, bytes]
) -> Result | CoopncError:
    """Traces arrive inside the scenario, and scheme files as their text."""
    with tempfile.TemporaryDirectory(prefix="coopnc-") as folder:
        paths = {Path(folder, f"{scheme_name(name)}.py"): text for name, text in sources.items()}
        for path, text in paths.items():
            path.write_bytes(text)
        inputs = NodeInputs([str(path) for path in paths])
        try:
            with emulate(inputs, transport) as emulation:
                return work(emulation, point)
        except CoopncError as error:
            return error

"""What a live run adds to a scenario: real time, subcarriers and queues."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from msgspec import Struct

from emulator.scenario.scenario import Scenario
from emulator.scenario.values import seconds, whole
from nodes.basics import limits
from nodes.basics.errors import InputError

LONGEST = 365 * 86_400  # seconds


class Timing(Struct, frozen=True):
    slot: float = 0.004  # seconds
    subcarriers: int = 32
    delay: float = 0.0
    queue: int = 1_000


_RULES: dict[str, Callable[[object], float]] = {
    "slot": partial(seconds, least=1e-4, most=1),
    "subcarriers": partial(whole, least=1, most=limits.LANES),
    "delay": partial(seconds, least=0, most=limits.DELAY_SECONDS),
    "queue": partial(whole, least=1, most=limits.QUEUE),
    "duration": partial(seconds, least=1e-3, most=LONGEST),
}


def parse_live(key: str, value: object) -> Any:
    try:
        return _RULES[key](value)
    except ValueError as error:
        raise InputError(f"--{key} {value}: {error}") from None


def timing_of(given: Mapping[str, Any], scenario: Scenario) -> Timing:
    keys = [key for key in Timing.__struct_fields__ if given.get(key) is not None]
    timing = Timing(**{key: parse_live(key, given[key]) for key in keys})
    if timing.queue > (most := limits.QUEUE_BYTES // scenario.packet_size):
        raise InputError(f"--queue {timing.queue}: at this packet size the limit is {most:,}")
    return timing

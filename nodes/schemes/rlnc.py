import random
from collections.abc import Iterator

from nodes import Frame, Send, each_once


def scheme(frame: Frame) -> Iterator[Send]:
    """Random linear coding: send random combinations of all that is missing, until none is."""
    yield from each_once(frame.secondary)
    frame.session = 3
    yield from combine_missing(frame)


def combine_missing(frame: Frame) -> Iterator[Send]:
    draw = random.Random(frame.number).randbytes
    primary, secondary = frame.primary.missing, frame.secondary.missing
    while frame.primary.missing or frame.secondary.missing:
        yield Send(primary.weighted(draw(len(primary))), secondary.weighted(draw(len(secondary))))

from collections.abc import Iterator

from nodes import Frame, Send, each_once, until_delivered


def scheme(frame: Frame) -> Iterator[Send]:
    """Static coding: pair the codable packets once, and repeat each XOR until both have had it."""
    yield from each_once(frame.secondary)
    frame.session = 3
    for primary, secondary in zip(frame.primary.codable, frame.secondary.codable, strict=False):
        while primary in frame.primary.missing or secondary in frame.secondary.missing:
            yield Send(primary, secondary)
    yield from until_delivered(frame.primary, frame.secondary)

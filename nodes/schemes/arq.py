from collections.abc import Iterator

from nodes import Frame, Send, until_delivered


def scheme(frame: Frame) -> Iterator[Send]:
    """Conventional ARQ: relay what PR lacks, then send ST's own packets. No coding."""
    yield from until_delivered(frame.primary)
    frame.session = 3
    yield from until_delivered(frame.secondary)

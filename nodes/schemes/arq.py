from collections.abc import Iterator

from nodes import Frame, Send, until_delivered


def scheme(frame: Frame) -> Iterator[Send]:
    """Conventional ARQ: relay what PR lacks, then send ST's own packets. No coding."""
    for send in until_delivered(frame.primary, frame.secondary):
        if not frame.primary.missing:
            frame.session = 3
        yield send

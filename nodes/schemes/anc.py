from collections.abc import Iterator

from nodes import Frame, Send, each_once, first, until_delivered


def scheme(frame: Frame) -> Iterator[Send]:
    """Adaptive coding: pair the first codable packets afresh in every slot."""
    yield from each_once(frame.secondary)
    frame.session = 3
    yield from pair_afresh(frame)
    yield from until_delivered(frame.primary, frame.secondary)


def pair_afresh(frame: Frame) -> Iterator[Send]:
    """Once one side has no codable packet left, the other's go alone."""
    while True:
        primary, secondary = first(frame.primary.codable), first(frame.secondary.codable)
        if primary is None and secondary is None:
            return
        yield Send(primary, secondary)

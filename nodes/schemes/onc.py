from collections.abc import Iterator

from nodes import Frame, Send, each_once, first
from nodes.schemes.anc import pair_afresh


def scheme(frame: Frame) -> Iterator[Send]:
    """Opportunistic coding: repeat each packet until either receiver holds it, then code."""
    yield from each_once(frame.secondary)
    frame.session = 3
    for flow in frame.primary, frame.secondary:
        while (number := first(flow.unheard)) is not None:
            yield flow.alone(number)
    yield from pair_afresh(frame)

from collections.abc import Iterator

from nodes import Frame, Send, each_once
from nodes.schemes.anc import first_codable, first_unheard, idle


def scheme(frame: Frame) -> Iterator[Send]:
    """Opportunistic coding: repeat each packet until either receiver holds it, then code."""
    yield from each_once(frame.secondary)
    frame.session = 3
    while send := first_unheard(frame) or first_codable(frame) or idle(frame):
        yield send

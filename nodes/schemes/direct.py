import math
from collections.abc import Iterator

from nodes import Frame, Send, persistence, until_delivered


@persistence(math.inf)
def scheme(frame: Frame) -> Iterator[Send]:
    """No cooperation: PT repeats each packet until PR has it, then ST does the same for SR."""
    # PR lacks a packet only if a parameter has lowered the persistence.
    yield from until_delivered(frame.primary, frame.secondary)

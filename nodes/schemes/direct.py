import math
from collections.abc import Iterator

from nodes import Frame, Send, persistence, until_delivered


@persistence(math.inf)
def scheme(frame: Frame) -> Iterator[Send]:
    """No cooperation: PT repeats each packet until PR has it, then ST does the same for SR."""
    yield from until_delivered(frame.secondary)

"""XORs that neither receiver can undo when they arrive, and that later slots resolve."""

from nodes import Send, first, until_delivered


def scheme(frame):
    primary, secondary = frame.primary, frame.secondary
    for number in primary.missing:
        for other in list(secondary.missing)[:2]:
            yield Send(number, other)
    frame.session = 3
    while secondary.missing:
        yield Send(first(primary.codable), first(secondary.missing))
        yield from until_delivered(secondary) if frame.number % 2 else ()
    yield from until_delivered(primary)

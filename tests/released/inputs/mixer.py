"""A rule for PT, then combinations of every form that a Send allows."""

from coopnc import Send, each_once, first, persistence, until_delivered


@persistence(1)
def scheme(frame):
    primary, secondary = frame.primary, frame.secondary
    yield from each_once(secondary)
    frame.session = 3
    if primary.missing and secondary.missing:
        yield Send(first(primary.missing), first(secondary.missing))
        yield Send(primary.missing, secondary.all)
    for factor in range(2, 2 + len(secondary.missing)):
        rank = secondary.rank % 5
        yield Send(primary.codable, {n: (factor * (n + 1) + rank) % 256 for n in secondary.all})
    yield from until_delivered(primary, secondary)

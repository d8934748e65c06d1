"""A parameter, a persistence chosen from the links, and all that a frame tells of them."""

from coopnc import Send, each_once, first, persistence, until_delivered


@persistence(lambda links, np, ns: int(links.p21.loss < links.p1.loss))
def scheme(frame, k: int = 0):
    primary, secondary = frame.primary, frame.secondary
    for number in list(primary.missing)[:k]:
        yield primary.alone(number)
    yield from each_once(secondary)
    frame.session = 3
    while primary.missing and secondary.missing and frame.slot < (frame.cap or 30) - 2:
        if frame.answers and frame.answers.pr and primary.codable and secondary.codable:
            yield Send(first(primary.codable), first(secondary.codable))
        elif frame.forecast.sr > frame.links.sr.acks + 1e-6:
            yield secondary.alone(first(secondary.missing))
        else:
            yield primary.alone(first(primary.missing))
    yield from until_delivered(secondary, primary)

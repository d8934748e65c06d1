"""A scheme of one's own. Run it with: coopnc run --scheme arq,anc,examples/eager.py"""

from collections.abc import Iterator

from coopnc import Frame, Send, first


def scheme(frame: Frame) -> Iterator[Send]:
    """XOR as soon as both sides have a codable packet, and do not wait for Session 3."""
    primary, secondary = frame.primary, frame.secondary
    while primary.missing or secondary.missing:
        if primary.codable and secondary.codable:
            yield Send(first(primary.codable), first(secondary.codable))
        elif secondary.unheard:
            yield Send(secondary=first(secondary.unheard))
        elif primary.unheard:
            yield Send(primary=first(primary.unheard))
        else:
            yield Send(first(primary.codable), first(secondary.codable))

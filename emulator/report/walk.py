"""A frame as its receivers lived it, for the report's walk. Packets are numbered primary first."""

from collections.abc import Iterator, Sequence

from emulator.results.output import Document
from nodes.protocol.in_air import Sent
from nodes.protocol.lacking import Lacking
from nodes.protocol.messages import ACK, NACK, NO_PACKET, PR, SIDES, SR
from nodes.protocol.packets import Packets, all_below

TERMS_SHOWN = 4


def replay(events: Sequence[Document], np: int, ns: int) -> Iterator[Document]:
    """For each slot, what was sent, and what each receiver that heard it decodes and keeps."""
    lacking = Lacking(1, (np, ns))
    lacking.start(0, np, ns, (all_below(np), all_below(np)))
    for event in events:
        terms = _terms(event, np)
        slot = {"session": event["session"], "heard": event["heard_by"], "packets": list(terms)}
        if not terms and "combination" not in event:
            slot["idle"] = True
        if set(terms.values()) - {1}:
            slot["coefficients"] = list(terms.values())[:TERMS_SHOWN]
        before = _state(lacking, np)
        answers = (bytes([ACK if who in event["heard_by"] else NACK]) for who in (PR, SR))
        lacking.hear(_as_sent(event, terms, np + ns), *answers)
        for receiver, old, new in zip((PR, SR), before, _state(lacking, np), strict=True):
            if receiver in event["heard_by"]:
                slot[receiver] = [list(Packets(old[0] - new[0])), old[1], new[1]]
        yield slot


def _state(lacking: Lacking, np: int) -> list[tuple[int, int]]:
    """For PR and SR: the bits of the packets that it lacks, and the combinations that it keeps."""
    primary, secondary = lacking.bits
    return [(primary[at] | secondary[at] << np, lacking.unsolved(at)) for at in lacking.places(0)]


def _as_sent(event: Document, terms: dict[int, int], width: int) -> Sent:
    primary, secondary = (NO_PACKET if event[side] is None else event[side] for side in SIDES)
    vector = bytes(terms.get(n, 0) for n in range(width)) if "combination" in event else b""
    return Sent([0], [primary], [secondary], [vector])


def _terms(event: Document, np: int) -> dict[int, int]:
    firsts = {"primary": 0, "secondary": np}
    if combination := event.get("combination"):
        return {firsts[side] + int(n): c for side in firsts for n, c in combination[side].items()}
    return {first + event[side]: 1 for side, first in firsts.items() if event[side] is not None}

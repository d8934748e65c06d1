"""A frame as its receivers lived it, for the report's walk. Packets are numbered primary first."""

from collections.abc import Iterator, Sequence

from emulator.results.output import Document
from nodes.protocol.columns import pack_vectors
from nodes.protocol.in_air import Sent
from nodes.protocol.lacking import Lacking
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import COMBINED, NO_PACKET, PR, SIDES, SR
from nodes.protocol.packets import Packets, all_below

TERMS_SHOWN = 4


def replay(events: Sequence[Document], np: int, ns: int) -> Iterator[Document]:
    """For each slot, what was sent, and what each receiver that heard it decodes and keeps."""
    lane, receivers = Lanes.numbered([0], 1), {PR: Lacking(1, (np, ns)), SR: Lacking(1, (np, ns))}
    for lacking in receivers.values():
        lacking.start(0, np, ns, all_below(np))
    for event in events:
        terms = _terms(event, np)
        numbers = [[NO_PACKET if event[side] is None else event[side]] for side in SIDES]
        packed = b""
        if "combination" in event:
            numbers[0] = [COMBINED]
            packed = pack_vectors(np, [bytes(terms.get(packet, 0) for packet in range(np + ns))])
        sent = Sent(lane, Lanes(1), numbers[0], numbers[1], packed, (np, ns))
        slot = {"session": event["session"], "heard": event["heard_by"], "packets": list(terms)}
        if not terms and "combination" not in event:
            slot["idle"] = True
        if set(terms.values()) - {1}:
            slot["coefficients"] = list(terms.values())[:TERMS_SHOWN]
        for receiver, lacking in receivers.items():
            if receiver in event["heard_by"]:
                lacked, kept = _lacked(lacking, np), lacking.unsolved(0)
                lacking.hear(lane, sent)
                decoded = Packets(lacked - _lacked(lacking, np))
                slot[receiver] = [list(decoded), kept, lacking.unsolved(0)]
        yield slot


def _lacked(lacking: Lacking, np: int) -> int:
    (primary,), (secondary,) = lacking.bits
    return primary | secondary << np


def _terms(event: Document, np: int) -> dict[int, int]:
    firsts = {"primary": 0, "secondary": np}
    if combination := event.get("combination"):
        return {firsts[side] + int(n): c for side in firsts for n, c in combination[side].items()}
    return {first + event[side]: 1 for side, first in firsts.items() if event[side] is not None}

"""A frame as its receivers lived it, for the report's walk. Packets are numbered primary first."""

from collections.abc import Iterator, Sequence

from emulator.results.output import Document
from nodes.protocol.elimination import Decoder
from nodes.protocol.messages import PR, SR

TERMS_SHOWN = 4


def replay(events: Sequence[Document], np: int, ns: int) -> Iterator[Document]:
    """For each slot, what was sent, and what each receiver that heard it decodes and keeps."""
    decoders = {receiver: Decoder(np + ns, {}) for receiver in (PR, SR)}
    for event in events:
        terms, vector = _terms(event, np), bytearray(np + ns)
        for packet, coefficient in terms.items():
            vector[packet] = coefficient
        slot = {"session": event["session"], "heard": event["heard_by"], "packets": list(terms)}
        if not terms and "combination" not in event:
            slot["idle"] = True
        if set(terms.values()) - {1}:
            slot["coefficients"] = list(terms.values())[:TERMS_SHOWN]
        for receiver, decoder in decoders.items():
            if receiver in event["heard_by"]:
                kept = decoder.unsolved
                decoded = sorted(decoder.add(bytes(vector)))
                slot[receiver] = [decoded, kept, decoder.unsolved]
        yield slot


def _terms(event: Document, np: int) -> dict[int, int]:
    firsts = {"primary": 0, "secondary": np}
    if combination := event.get("combination"):
        return {firsts[side] + int(n): c for side in firsts for n, c in combination[side].items()}
    return {first + event[side]: 1 for side, first in firsts.items() if event[side] is not None}

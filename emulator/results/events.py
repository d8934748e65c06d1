"""A frame's slots as the events of events.jsonl and first-frames.json."""

from collections.abc import Iterator
from typing import Any

from emulator.air.ledger import Slots
from nodes.protocol.messages import ACK, COMBINED, NO_PACKET, PR, PT, SR, ST


def frame_events(slots: Slots, lane: int) -> Iterator[dict[str, Any]]:
    columns = zip(*(array[:, lane].tolist() for array in slots[:6]), strict=True)
    for slot, (session, primary, secondary, *answers) in enumerate(columns):
        if not session:
            return
        event = {
            "slot": slot,
            "session": session,
            "sender": PT if session == 1 else ST,
            "primary": None if primary == NO_PACKET else primary,
            "secondary": None if secondary == NO_PACKET else secondary,
            "heard_by": [
                r for r, answer in zip((PR, ST, SR), answers, strict=True) if answer == ACK
            ],
        }
        if primary == COMBINED:
            sides = zip(("primary", "secondary"), slots.combinations[slot, lane], strict=True)
            terms = {side: {str(n): c for n, c in enumerate(vector) if c} for side, vector in sides}
            event |= {"primary": None, "secondary": None, "combination": terms}
        yield event

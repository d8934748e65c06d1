"""A frame's slots as the events of events.jsonl and first-frames.json."""

from collections.abc import Iterator
from typing import Any

from emulator.air.ledger import Slots
from nodes.protocol.messages import ACK, NO_PACKET, PR, PT, SR, ST


def frame_events(slots: Slots, lane: int) -> Iterator[dict[str, Any]]:
    columns = zip(*(array[:, lane].tolist() for array in slots), strict=True)
    for slot, (session, primary, secondary, *answers) in enumerate(columns):
        if not session:
            return
        yield {
            "slot": slot,
            "session": session,
            "sender": PT if session == 1 else ST,
            "primary": None if primary == NO_PACKET else primary,
            "secondary": None if secondary == NO_PACKET else secondary,
            "heard_by": [
                r for r, answer in zip((PR, ST, SR), answers, strict=True) if answer == ACK
            ],
        }

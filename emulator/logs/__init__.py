"""Loss logs. A reader in `formats` returns what it read and what it could not explain. The `gate`
accepts that or refuses it, and a refusal offers only a link that has itself passed the gate.
"""

from collections import deque
from collections.abc import Iterable
from pathlib import Path

from emulator.logs import formats, gate
from emulator.logs.request import Offer, Reading, Refusal, Request
from emulator.logs.text import read_bytes

_TRIES = 8
_LONGEST_OFFER = 160  # what follows the file's name


def read_log(path: Path, request: Request) -> Reading:
    """Raises a ValueError with the cause, and with a link that was tried and works, if any does."""
    data = read_bytes(path)
    try:
        return gate.accept(formats.read(data, request))
    except Refusal as refusal:
        cause, offers = str(refusal), refusal.offers
    if offer := _first_that_passes(data, offers, tried={request}):
        condition = f"{offer.condition}, " if offer.condition else ""
        cause += f"; {condition}type {offer.request}"
    raise ValueError(cause)


def _first_that_passes(data: bytes, offers: Iterable[Offer], tried: set[Request]) -> Offer | None:
    """An offer that is refused in its turn gives way to the offers of that refusal."""
    untried = deque(offers)
    while untried and len(tried) <= _TRIES:
        offer = untried.popleft()
        if offer.request in tried or not _can_be_typed(offer.request):
            continue
        tried.add(offer.request)
        try:
            reading = gate.accept(formats.read(data, offer.request))
        except Refusal as refusal:
            for further in reversed(refusal.offers):
                conditions = dict.fromkeys(filter(None, (offer.condition, further.condition)))
                untried.appendleft(further._replace(condition=" and ".join(conditions)))
        except ValueError:
            continue
        else:
            if offer.slots in (None, len(reading.losses)):
                return offer
    return None


def _can_be_typed(request: Request) -> bool:
    """Not so if it would quote a long cell, or one with a # or a line break."""
    choice = request.choice
    if len(choice) > _LONGEST_OFFER or not choice.isprintable():
        return False
    try:
        return Request.parse(request.kind, request.file, choice).choice == choice
    except ValueError:
        return False

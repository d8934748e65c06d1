"""Loss logs. A reader in `formats` returns what it read and what it could not explain. The `gate`
accepts that or refuses it, and a refusal offers only links that have themselves passed the gate.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from emulator.logs import formats, gate
from emulator.logs.request import Offer, Reading, Refusal, Request, check_length
from emulator.logs.text import read_bytes

_TRIES = 16
_MOST_OFFERS = 3


def read_log(path: Path, request: Request) -> Reading:
    """Raises a ValueError with the cause, and with each link that may have been meant."""
    data = read_bytes(path)
    notes: tuple[str, ...] = ()
    while True:
        try:
            losses, more = gate.accept(formats.read(data, request))
            check_length(len(losses))
            return Reading(losses, (*notes, *more))
        except Refusal as refusal:
            if not refusal.offers or refusal.offers[0].condition:
                offers = _tried(data, refusal.offers, {request}, {})
                raise ValueError("; ".join([str(refusal), *islice(offers, _MOST_OFFERS)])) from None
            request = refusal.offers[0].request
            notes = (f"read as {request}",)


def _tried(
    data: bytes, offers: Iterable[Offer], seen: set[Request], shown: dict[str, bytes]
) -> Iterator[str]:
    """One link for each condition and result. A link that is refused gives way to its offers."""
    for offer in offers:
        request, condition = offer.request, offer.condition
        if request in seen or condition in shown or len(seen) > _TRIES or not request.can_be_typed:
            continue
        seen.add(request)
        with suppress(ValueError):
            try:
                losses = gate.accept(formats.read(data, request)).losses
            except Refusal as refusal:
                yield from _tried(data, map(offer.leading_to, refusal.offers), seen, shown)
                continue
            if offer.slots in (None, len(losses)) and losses not in shown.values():
                shown[condition] = losses
                yield f"if {condition}, type {request} ({losses.count(1):,}/{len(losses):,} lost)"

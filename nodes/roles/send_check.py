"""From what a scheme yields to what goes on the air, or else to an error that says why not.

The paper's ST sends a packet or the XOR of two, and only of packets that it holds. Any other sum is
a general combination, which travels with its coefficients.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from nodes.basics import limits
from nodes.protocol.frame import Send
from nodes.protocol.messages import COMBINED, NO_PACKET
from nodes.protocol.packets import BIT, Weighted, all_below
from nodes.schemes.user_errors import describe

# The primary and the secondary number, as on the wire, and a combination's vector. There is one
# for every lane in every slot, and a plain tuple takes a tenth of the time of a named one.
Content = tuple[int, int, bytes]


class SchemeError(Exception):
    """What a scheme did wrong. The caller adds the scheme, the frame and the slot."""


class SendCheck:
    """In one frame, ST can send all of its own packets, and the primary ones that it heard."""

    __slots__ = ("_ns", "_own", "_primary", "_room")

    def __init__(self, primary: int, ns: int, room: tuple[int, int]) -> None:
        """A vector has the `room` of the batch for each flow, though a live frame may need less."""
        self._ns, self._room = ns, room
        self._primary, self._own = primary, all_below(ns)  # the bits of `Packets`

    def content(self, send: object) -> Content:
        if type(send) is not Send:
            hint = "; did you mean `yield from`?" * isinstance(send, Iterator)
            raise SchemeError(f"yielded {send!r:.60}, which is not a Send{hint}")
        primary, secondary = send.primary, send.secondary
        if primary is None:
            primary = NO_PACKET
        elif type(primary) is not int:
            return self._sum(send)
        elif not self._primary & BIT.get(primary, 0):
            raise _lacks("primary", primary)

        if secondary is None:
            secondary = NO_PACKET
        elif type(secondary) is not int:
            return self._sum(send)
        elif not 0 <= secondary < self._ns:
            raise _lacks("secondary", secondary)
        return primary, secondary, b""

    def _sum(self, send: Send) -> Content:
        """A side is more than a number. It may yet come to one packet, as [3] and {3: 1} do."""
        try:
            primary = _coefficients("primary", send.primary, self._primary, self._room[0])
            secondary = _coefficients("secondary", send.secondary, self._own, self._room[1])
        except SchemeError:
            raise
        except (Exception, SystemExit) as error:  # a side may be a generator of the scheme's
            raise SchemeError(f"raised {describe(error)}") from None
        vector = primary + secondary
        terms = len(vector) - vector.count(0)
        if terms > limits.TERMS:
            raise SchemeError(f"combined {terms:,} packets, and the limit is {limits.TERMS:,}")
        if 0 < terms <= 2 and _is_one_packet_at_most(primary) and _is_one_packet_at_most(secondary):
            return primary.find(1), secondary.find(1), b""  # what is not found is −1, NO_PACKET
        return COMBINED, terms, vector


def _is_one_packet_at_most(coefficients: bytes) -> bool:
    return coefficients.strip(b"\0") in (b"", b"\1")


def _coefficients(name: str, side: Any, held: int, count: int) -> bytes:
    if type(side) is Weighted and not side.bits & ~held:
        return side.vector.ljust(count, b"\0")
    vector = bytearray(count)
    for number, coefficient in _terms(side):
        try:
            vector[number] ^= coefficient  # a bytearray takes only whole numbers from 0 to 255
            is_good = held & BIT[number]
        except (TypeError, ValueError, LookupError, OverflowError):
            is_good = False
        if not is_good:
            raise _bad_term(name, number, coefficient, held)
    return bytes(vector)


def _terms(side: Any) -> Iterable[tuple[Any, Any]]:
    """Each packet with its coefficient."""
    if side is None:
        return ()
    if isinstance(side, Mapping):
        return side.items()
    if _is_whole(side):
        return [(operator.index(side), 1)]
    if isinstance(side, Iterable) and not isinstance(side, str | bytes):
        return ((number, 1) for number in side)
    return [(side, 1)]


def _is_whole(value: Any) -> bool:
    try:
        operator.index(value)
    except TypeError:
        return False
    return True


def _bad_term(side: str, number: Any, coefficient: Any, held: int) -> SchemeError:
    if not _is_whole(number):
        return SchemeError(f"sent {number!r:.60}, which is not a packet number")
    if not held & BIT.get(number, 0):
        return _lacks(side, number)
    rule = "it must be a whole number from 0 to 255"
    return SchemeError(f"gave {side} packet {number} the coefficient {coefficient!r:.60}; {rule}")


def _lacks(side: str, number: int) -> SchemeError:
    return SchemeError(f"sent {side} packet {number}, which ST lacks")

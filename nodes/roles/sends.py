"""The rules for what a scheme yields, and the coding vector of a general Send."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from nodes.basics import limits
from nodes.protocol.frame import Send
from nodes.schemes.catalogue import describe


class SchemeError(Exception):
    """What a scheme did wrong. The caller adds the scheme, the frame and the slot."""


def coding_vector(
    send: object, held: tuple[frozenset[int], frozenset[int]], counts: tuple[int, int]
) -> tuple[bytes, bytes]:
    """The coefficients of the primary and of the secondary packets, of which ST holds `held`."""
    if type(send) is not Send:
        hint = "; did you mean `yield from`?" * isinstance(send, Iterator)
        raise SchemeError(f"yielded {send!r:.60}, which is not a Send{hint}")
    if send.primary is None and send.secondary is None:
        raise SchemeError("sent a slot with no packet in it")
    try:
        primary, secondary = map(_coefficients, Send._fields, send, held, counts)
    except SchemeError:
        raise
    except (Exception, SystemExit) as error:  # a side may be a generator of the scheme's
        raise SchemeError(f"raised {describe(error)}") from None
    if (terms := sum(counts) - primary.count(0) - secondary.count(0)) > limits.TERMS:
        raise SchemeError(f"combined {terms:,} packets, and the limit is {limits.TERMS:,}")
    return primary, secondary


def _coefficients(side: str, terms: Any, held: frozenset[int], count: int) -> bytes:
    vector = bytearray(count)
    if type(terms) is dict and held.issuperset(terms):
        try:
            for number, coefficient in terms.items():
                vector[number] = coefficient
            return bytes(vector)
        except (TypeError, ValueError):
            vector = bytearray(count)  # and name the fault below
    for given, coefficient in _terms(terms):
        if (number := _whole(given)) is None:
            raise SchemeError(f"sent {given!r:.60}, which is not a packet number")
        if number not in held:
            raise SchemeError(f"sent {side} packet {number}, which ST lacks")
        if (factor := _whole(coefficient)) is None or not 0 <= factor <= 0xFF:
            raise SchemeError(
                f"gave {side} packet {number} the coefficient {coefficient!r:.60}; "
                "it must be a whole number from 0 to 255"
            )
        vector[number] ^= factor
    return bytes(vector)


def _terms(side: Any) -> Iterable[tuple[object, object]]:
    if side is None:
        return ()
    if isinstance(side, Mapping):
        return side.items()
    if _whole(side) is None and isinstance(side, Iterable) and not isinstance(side, str | bytes):
        return ((number, 1) for number in side)
    return [(side, 1)]


def _whole(value: Any) -> int | None:
    try:
        return operator.index(value)
    except TypeError:
        return None

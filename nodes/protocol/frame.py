"""What a scheme sees: one frame, as ST knows it from the answers that reached it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import lru_cache, wraps
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

from nodes.basics import limits

if TYPE_CHECKING:  # it loads numpy, which `--help` must not wait for
    from nodes.protocol.holdings import Holdings

PERSISTENCE = "coopnc_persistence"  # the attribute that the decorator sets
Terms = int | Iterable[int] | Mapping[int, int] | None


class Send(NamedTuple):
    """One slot: the sum of its two sides.

    A side is a packet's number, several numbers for their XOR, a mapping from numbers to
    coefficients in GF(2⁸), or None.
    """

    primary: Terms = None
    secondary: Terms = None


class Packets(Set[int]):
    """An unchanging set of packet numbers, which iterates from the lowest."""

    __slots__ = ("_bits",)

    def __init__(self, bits: int) -> None:
        self._bits = bits

    @classmethod
    def _from_iterable(cls, numbers: Iterable[int]) -> "Packets":  # type: ignore[override]
        return cls(sum(1 << number for number in set(numbers)))

    def __bool__(self) -> bool:
        return self._bits != 0

    def __len__(self) -> int:
        return self._bits.bit_count()

    def __contains__(self, number: object) -> bool:
        return isinstance(number, int) and number >= 0 and self._bits >> number & 1 == 1

    def __iter__(self) -> Iterator[int]:
        bits = self._bits
        while bits:
            lowest = bits & -bits
            yield lowest.bit_length() - 1
            bits ^= lowest

    def __repr__(self) -> str:
        return f"Packets({list(self)})"


_NONE = Packets(0)
_blank = object.__new__  # spares a call of __init__


class Flow:
    """The primary or the secondary packets of a frame. Each property gives the set as of now."""

    __slots__ = (
        "_all",
        "_alone",
        "_codable",
        "_offset",
        "_other",
        "_other_then",
        "_own",
        "_own_then",
    )

    def __init__(self, alone: list[Send], offset: int, own: "Holdings", other: "Holdings") -> None:
        self._alone = alone
        self._all = (1 << len(alone)) - 1 << offset
        self._offset = offset
        self._own = own
        self._other = other
        self._codable, self._own_then, self._other_then = _NONE, 0, 0

    @property
    def all(self) -> Packets:
        return Packets(self._all >> self._offset)

    @property
    def missing(self) -> Packets:
        """Lacked by their own receiver."""
        bits = self._all & self._own.lacking
        return Packets(bits >> self._offset) if bits else _NONE

    @property
    def overheard(self) -> Packets:
        """Held by the other receiver."""
        return Packets((self._all & ~self._other.lacking) >> self._offset)

    @property
    def codable(self) -> Packets:
        """Lacked by their own receiver and held by the other."""
        own, other = self._own.lacking, self._other.lacking
        if own is not self._own_then or other is not self._other_then:  # schemes ask often
            self._own_then, self._other_then = own, other
            self._codable = packets = _blank(Packets)
            packets._bits = (own & (own ^ other) & self._all) >> self._offset
        return self._codable

    @property
    def unheard(self) -> Packets:
        """Lacked by both receivers."""
        bits = self._all & self._own.lacking & self._other.lacking
        return Packets(bits >> self._offset) if bits else _NONE

    @property
    def rank(self) -> int:
        """The independent packets and combinations, of both flows, at their own receiver."""
        return self._own.rank

    def alone(self, number: int) -> Send:
        """The slot that carries this packet uncoded."""
        if not 0 <= number < len(self._alone):
            raise IndexError(f"there is no packet {number}")
        return self._alone[number]


class Frame:
    """One frame after Session 1. Slots count towards B2 until a scheme sets `session` to 3."""

    __slots__ = ("number", "primary", "secondary", "session")

    def __init__(self, number: int, np: int, ns: int, pr: "Holdings", sr: "Holdings") -> None:
        self.number = number
        self.session = 2
        primaries, secondaries = _uncoded(np, ns)
        self.primary = Flow(primaries, 0, own=pr, other=sr)
        self.secondary = Flow(secondaries, np, own=sr, other=pr)


Scheme = Callable[[Frame], Iterable[Send]]


def persistence(tries: float) -> Callable[[Scheme], Scheme]:
    """A decorator: once ST has a packet, PT tries this many more times to get it to PR itself."""
    if tries != math.inf and not (isinstance(tries, Integral) and 0 <= tries <= limits.FRAME_SLOTS):
        rule = f"math.inf or a whole number from 0 to {limits.FRAME_SLOTS:,}"
        raise ValueError(f"persistence must be {rule}, not {tries!r:.60}")

    def decorate(scheme: Scheme) -> Scheme:
        @wraps(scheme)
        def persistent(frame: Frame) -> Iterable[Send]:
            return scheme(frame)

        vars(persistent)[PERSISTENCE] = tries
        return persistent

    return decorate


def first(packets: Iterable[int]) -> int | None:
    """The lowest packet number, or None when there is none."""
    if type(packets) is Packets:
        bits = packets._bits
        return (bits ^ bits - 1).bit_length() - 1 if bits else None
    return min(packets, default=None)


def each_once(flow: Flow) -> Iterator[Send]:
    """Send every packet of a flow once, alone."""
    return iter(flow._alone)


def until_delivered(*flows: Flow) -> Iterator[Send]:
    """Repeat each missing packet, alone, until its receiver has it."""
    for flow in flows:
        own, alone, mine, below = flow._own, flow._alone, flow._all, flow._offset + 1
        while bits := own.lacking & mine:
            yield alone[(bits ^ bits - 1).bit_length() - below]


@lru_cache(maxsize=64)
def _uncoded(np: int, ns: int) -> tuple[list[Send], list[Send]]:
    return [Send(primary=n) for n in range(np)], [Send(secondary=n) for n in range(ns)]

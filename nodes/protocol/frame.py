"""What a scheme sees: one frame, as ST knows it from the answers that reached it."""

from collections.abc import Callable, Iterable, Iterator, Set
from functools import lru_cache
from typing import NamedTuple


class Send(NamedTuple):
    """One slot: a primary packet, a secondary packet, or the XOR of one of each."""

    primary: int | None = None
    secondary: int | None = None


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


class Holdings:
    """What one receiver is known to hold: a bit a packet, the primary ones first."""

    __slots__ = ("bits", "undecoded")

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.undecoded: set[int] = set()

    def hear(self, packets: int) -> None:
        """Take in an acknowledged slot, and all that the receiver can decode because of it."""
        new = packets & ~self.bits
        if new & (new - 1):
            self.undecoded.add(new)
            return
        self.bits |= new
        while self.undecoded and (solved := {xor for xor in self.undecoded if xor & self.bits}):
            self.undecoded -= solved
            for xor in solved:
                self.bits |= xor


class Flow:
    """The primary or the secondary packets of a frame. Each property gives the set as of now."""

    __slots__ = ("_all", "_alone", "_offset", "_other", "_own")

    def __init__(self, alone: list[Send], offset: int, own: Holdings, other: Holdings) -> None:
        self._alone = alone
        self._all = (1 << len(alone)) - 1
        self._offset = offset
        self._own = own
        self._other = other

    @property
    def all(self) -> Packets:
        return Packets(self._all)

    @property
    def missing(self) -> Packets:
        """Lacked by their own receiver."""
        return Packets(~self._own.bits >> self._offset & self._all)

    @property
    def overheard(self) -> Packets:
        """Held by the other receiver."""
        return Packets(self._other.bits >> self._offset & self._all)

    @property
    def codable(self) -> Packets:
        """Lacked by their own receiver and held by the other."""
        return Packets((self._other.bits & ~self._own.bits) >> self._offset & self._all)

    @property
    def unheard(self) -> Packets:
        """Lacked by both receivers."""
        return Packets(~(self._own.bits | self._other.bits) >> self._offset & self._all)

    def alone(self, number: int) -> Send:
        """The slot that carries this packet uncoded."""
        if not 0 <= number < len(self._alone):
            raise IndexError(f"there is no packet {number}")
        return self._alone[number]


class Frame:
    """One frame after Session 1. Slots count towards B2 until a scheme sets `session` to 3."""

    __slots__ = ("number", "primary", "secondary", "session")

    def __init__(self, number: int, np: int, ns: int, pr: Holdings, sr: Holdings) -> None:
        self.number = number
        self.session = 2
        primaries, secondaries = _uncoded(np, ns)
        self.primary = Flow(primaries, 0, own=pr, other=sr)
        self.secondary = Flow(secondaries, np, own=sr, other=pr)


Scheme = Callable[[Frame], Iterable[Send]]


def first(packets: Iterable[int]) -> int | None:
    """The lowest packet number, or None when there is none."""
    if type(packets) is Packets:
        bits = packets._bits
        return (bits & -bits).bit_length() - 1 if bits else None
    return min(packets, default=None)


def each_once(flow: Flow) -> Iterator[Send]:
    """Send every packet of a flow once, alone."""
    return iter(flow._alone)


def until_delivered(*flows: Flow) -> Iterator[Send]:
    """Repeat each missing packet, alone, until its receiver has it."""
    for flow in flows:
        while (number := first(flow.missing)) is not None:
            yield flow._alone[number]


@lru_cache(maxsize=1)
def _uncoded(np: int, ns: int) -> tuple[list[Send], list[Send]]:
    return [Send(primary=n) for n in range(np)], [Send(secondary=n) for n in range(ns)]

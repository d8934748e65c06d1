"""A set of packets, such as the paper's "those that PR has not received".

ST works out several such sets for every lane in every slot. So a set is kept as one integer, its
`bits`, in which packet n counts 2ⁿ. Then `a & b` is the packets in both, and `a & ~b` in a only.
"""

from collections.abc import Iterable, Iterator, Set

from nodes.basics import limits

PRIMARY, SECONDARY = 0, 1  # the two flows, each of which numbers its packets from 0
BIT = {number: 1 << number for number in range(limits.PACKETS)}  # the bits of one packet


class Packets(Set[int]):
    """An unchanging set of packet numbers, which iterates from the lowest."""

    __slots__ = ("bits",)

    def __init__(self, bits: int) -> None:
        self.bits = bits

    @classmethod
    def _from_iterable(cls, numbers: Iterable[int]) -> "Packets":  # type: ignore[override]
        return cls(sum(2**number for number in set(numbers)))

    def __bool__(self) -> bool:
        return self.bits != 0

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __contains__(self, number: object) -> bool:
        return isinstance(number, int) and self.bits & BIT.get(number, 0) != 0

    def __iter__(self) -> Iterator[int]:
        left = self.bits
        while lowest := left & -left:  # as in `first`
            yield lowest.bit_length() - 1
            left -= lowest

    def __repr__(self) -> str:
        return f"Packets({list(self)})"


def all_below(count: int) -> int:
    """The bits of the packets 0 to count − 1."""
    return (1 << count) - 1


def first(packets: Iterable[int]) -> int | None:
    """The lowest packet number, or None when there is none."""
    if type(packets) is not Packets:
        return min(packets, default=None)
    bits = packets.bits
    lowest_bit = bits & -bits  # in two's complement, x and −x have no other in common
    return lowest_bit.bit_length() - 1 if bits else None

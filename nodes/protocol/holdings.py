"""The paper's "ST learns from the Acks which packets each receiver has", for one receiver.

ST repeats the receiver's decoding, with no payloads, on the slots that it acknowledged.
"""

from nodes.protocol.elimination import Decoder, vector_of
from nodes.protocol.messages import NO_PACKET
from nodes.protocol.packets import BIT, Packets, all_below

_BIT = BIT | {NO_PACKET: 0}


class Lacking:
    """The packets of one flow that one receiver lacks by now, as the bits of `Packets`."""

    __slots__ = ("bits",)

    def __init__(self, bits: int) -> None:
        self.bits = bits


class Holdings:
    __slots__ = ("_decoder", "_np", "_ns", "lacks_primary", "lacks_secondary")

    def __init__(self, np: int, ns: int, lacking: int) -> None:
        """After Session 1, it lacks these primary packets, and all the secondary ones."""
        self.lacks_primary, self.lacks_secondary = Lacking(lacking), Lacking(all_below(ns))
        self._np, self._ns = np, ns
        self._decoder: Decoder | None = None  # from the first slot that it cannot undo at once

    @property
    def rank(self) -> int:
        """The independent packets and combinations that it holds."""
        lacked = self.lacks_primary.bits.bit_count() + self.lacks_secondary.bits.bit_count()
        return self._np + self._ns - lacked + (self._decoder.unsolved if self._decoder else 0)

    def hear(self, primary: int, secondary: int, vector: bytes) -> None:
        """Take in an acknowledged slot: a packet, the XOR of two, or a combination's vector."""
        if vector or self._decoder:
            return self._eliminate(primary, secondary, vector)
        new_primary = self.lacks_primary.bits & _BIT[primary]
        new_secondary = self.lacks_secondary.bits & _BIT[secondary]
        if new_primary and new_secondary:  # an XOR can be undone only by who holds one of its two
            self._eliminate(primary, secondary, vector)
        elif new_primary:
            self.lacks_primary.bits -= new_primary
        elif new_secondary:
            self.lacks_secondary.bits -= new_secondary
        return None

    def _eliminate(self, primary: int, secondary: int, vector: bytes) -> None:
        """A decoder numbers the primary packets first, and the secondary ones after them."""
        np, ns = self._np, self._ns
        if not self._decoder:
            held = [*Packets(all_below(np) & ~self.lacks_primary.bits)]
            held += [np + number for number in Packets(all_below(ns) & ~self.lacks_secondary.bits)]
            self._decoder = Decoder(np + ns, dict.fromkeys(held, b""))
        for number in self._decoder.add(vector or vector_of(primary, secondary, np, ns)):
            if number < np:
                self.lacks_primary.bits -= BIT[number]
            else:
                self.lacks_secondary.bits -= BIT[number - np]

"""The paper's "ST learns from the Acks which packets each receiver has", for one receiver.

ST repeats the receiver's decoding, with no payloads, on the slots that it acknowledged.
"""

from nodes.protocol.elimination import Decoder, vector_of
from nodes.protocol.messages import NO_PACKET
from nodes.protocol.packets import BIT, PRIMARY, SECONDARY, Packets, all_below

_BIT = BIT | {NO_PACKET: 0}


class Holdings:
    __slots__ = ("_decoder", "_primaries", "_secondaries", "lacking")

    def __init__(self, primaries: int, secondaries: int, lacking: int) -> None:
        """After Session 1, it lacks these primary packets, and all the secondary ones."""
        self.lacking = [lacking, all_below(secondaries)]  # by flow, as the bits of `Packets`
        self._primaries, self._secondaries = primaries, secondaries
        self._decoder: Decoder | None = None  # from the first slot that it cannot undo at once

    @property
    def rank(self) -> int:
        """The independent packets and combinations that it holds."""
        held = self._primaries + self._secondaries - sum(bits.bit_count() for bits in self.lacking)
        return held + (self._decoder.unsolved if self._decoder else 0)

    def hear(self, primary: int, secondary: int, vector: bytes) -> None:
        """Take in an acknowledged slot: a packet, the XOR of two, or a combination's vector."""
        if vector or self._decoder:
            return self._eliminate(primary, secondary, vector)
        lacking = self.lacking
        new_primary = lacking[PRIMARY] & _BIT[primary]
        new_secondary = lacking[SECONDARY] & _BIT[secondary]
        if new_primary and new_secondary:  # an XOR can be undone only by who holds one of its two
            self._eliminate(primary, secondary, vector)
        elif new_primary:
            lacking[PRIMARY] -= new_primary
        elif new_secondary:
            lacking[SECONDARY] -= new_secondary
        return None

    def _eliminate(self, primary: int, secondary: int, vector: bytes) -> None:
        """A decoder numbers the primary packets first, and the secondary ones after them."""
        primaries, secondaries = self._primaries, self._secondaries
        if not self._decoder:
            held = [*Packets(all_below(primaries) & ~self.lacking[PRIMARY])]
            held += [
                primaries + n for n in Packets(all_below(secondaries) & ~self.lacking[SECONDARY])
            ]
            self._decoder = Decoder(primaries + secondaries, dict.fromkeys(held, b""))
        for number in self._decoder.add(
            vector or vector_of(primary, secondary, primaries, secondaries)
        ):
            if number < primaries:
                self.lacking[PRIMARY] -= BIT[number]
            else:
                self.lacking[SECONDARY] -= BIT[number - primaries]

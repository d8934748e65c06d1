"""What ST knows that one receiver holds, from the answers that reached it."""

from nodes.protocol.elimination import Decoder, vector_of


class Holdings:
    """A set of packets is an integer with a bit a packet, the primary ones first."""

    __slots__ = ("_decoder", "_pairs", "_width", "acks", "lacking", "simple")

    def __init__(self, width: int, held: int) -> None:
        self.lacking = (1 << width) - 1 ^ held
        self.simple = True  # it keeps nothing that it cannot decode yet
        self.acks = 0  # counted at least for all slots that brought nothing new
        self._width = width
        self._pairs: set[int] = set()  # XORs of two lacking packets
        self._decoder: Decoder | None = None

    @property
    def rank(self) -> int:
        return self._width - self.lacking.bit_count() + (not self.simple and self._kept().unsolved)

    @property
    def progress(self) -> tuple[int, int]:
        """Changes whenever the receiver learns something."""
        return self.lacking, self._decoder.unsolved if self._decoder else len(self._pairs)

    def hear(self, packets: int) -> None:
        """Take in an acknowledged packet or XOR of two, and all that it lets be decoded."""
        if self._decoder:
            return self.hear_combination(vector_of(packets, self._width))
        self.acks += 1
        new = packets & self.lacking
        if new & new - 1:
            self._pairs.add(new)
        else:
            self.lacking ^= new
            while solved := {pair for pair in self._pairs if pair & ~self.lacking}:
                self._pairs -= solved
                for pair in solved:
                    self.lacking &= ~pair
        self.simple = not self._pairs
        return None

    def hear_combination(self, vector: bytes) -> None:
        self.acks += 1
        for number in self._kept().add(vector):
            self.lacking ^= 1 << number

    def _kept(self) -> Decoder:
        if not self._decoder:
            held = (n for n, lacks in enumerate(vector_of(self.lacking, self._width)) if not lacks)
            self._decoder, self.simple = Decoder(self._width, dict.fromkeys(held, b"")), False
            while self._pairs:
                self._decoder.add(vector_of(self._pairs.pop(), self._width))
        return self._decoder

"""All that ST learns from the answers to its own slots, for all lanes of a batch at once."""

from nodes.basics.errors import PeerError
from nodes.protocol.columns import checked
from nodes.protocol.in_air import InAir
from nodes.protocol.lacking import Lacking
from nodes.protocol.messages import ACK, NACK, SILENT

_ANSWERS = bytes([SILENT, ACK, NACK])


class Knowledge:
    def __init__(self, lanes: int, counts: tuple[int, int], delay: int) -> None:
        self.lacking, self.in_air = Lacking(lanes, counts), InAir(lanes, counts, delay)
        self.delay, self._lanes = delay, lanes
        self.now = 0  # a count of the slots in which ST has held a lane
        self.answers: dict[int, tuple[bytes, bytes]] = {}  # PR's and SR's, by the slot answered

    def next_slot(self, from_pr: bytes, from_sr: bytes) -> None:
        """Take in the answers that have come."""
        both = checked(from_pr, self._lanes) + checked(from_sr, self._lanes)
        if both.translate(None, delete=_ANSWERS):
            raise PeerError("an answer is neither Ack nor Nack")
        self.now += 1
        self.answers[self.now - 1 - self.delay] = from_pr, from_sr
        for sent in self.in_air.answered(self.now):
            self.lacking.hear(sent, from_pr, from_sr)

    def forget_answers(self, before: int) -> None:
        """Live, a batch never ends."""
        while self.answers and (oldest := next(iter(self.answers))) < before:
            del self.answers[oldest]

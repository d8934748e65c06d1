"""All that ST learns from the answers to its own slots, for all lanes of a batch at once."""

from nodes.basics.errors import PeerError
from nodes.protocol.columns import checked
from nodes.protocol.feedback import Acks, History
from nodes.protocol.in_air import InAir
from nodes.protocol.lacking import Lacking
from nodes.protocol.lanes import Lanes
from nodes.protocol.messages import ACK, NACK, SILENT

_ANSWERS = SILENT, ACK, NACK
_ACKS = [[Acks(pr == ACK, sr == ACK) for sr in _ANSWERS] for pr in _ANSWERS]
_IS_ACK = bytes(answer == ACK for answer in range(256))  # for `bytes.translate`


class Knowledge:
    def __init__(self, lanes: int, counts: tuple[int, int], delay: int) -> None:
        self.receivers = Lacking(lanes, counts), Lacking(lanes, counts)  # PR, and SR
        self.in_air = InAir(lanes, counts, delay)
        self.histories: dict[int, History] = {}  # by lane
        self._lanes = lanes

    def take_answers(self, from_pr: bytes, from_sr: bytes, going_on: Lanes) -> None:
        """Once a slot. Answers may still come in a lane whose frame has ended, and are left."""
        columns = checked(from_pr, self._lanes), checked(from_sr, self._lanes)
        if (from_pr + from_sr).translate(None, delete=bytes(_ANSWERS)):
            raise PeerError("an answer is neither Ack nor Nack")
        histories = self.histories
        for sent in self.in_air.next_slot():
            used = sent.used & going_on
            for receiver, column in zip(self.receivers, columns, strict=True):
                receiver.hear(used & Lanes.of(column.translate(_IS_ACK), self._lanes), sent)
            for lane in used:
                histories[lane].answers.append(_ACKS[from_pr[lane]][from_sr[lane]])
            for lane in sent.idle:
                histories[lane].answers.append(None)

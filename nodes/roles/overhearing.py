"""ST in the paper's Session 1: it hears the answers to PT's slots too, and notes who has what."""

from typing import NamedTuple

import numpy as np

from nodes.protocol.columns import stacked
from nodes.protocol.messages import ACK, NUMBER, Array

BACKLOG_SLOTS = 512


class _Slot(NamedTuple):
    """Columns: the packet that PT sent, and each receiver's answer."""

    primary: bytes
    from_pr: bytes
    from_sr: bytes


class Overhearing:
    """Like a Cache, it works on many slots at once: call `settle` before reading its arrays."""

    def __init__(self, lanes: int, primaries: int) -> None:
        self.at_pr = np.zeros((lanes, primaries), bool)  # [lane, packet]: acknowledged
        self.at_sr = np.zeros((lanes, primaries), bool)
        self.slots = np.zeros(lanes, int)  # that PT has used
        self._lanes, self._primaries = lanes, primaries
        self._unanswered = b""
        self._backlog: list[_Slot] = []

    def sent(self, primary: bytes) -> None:
        """PT has sent these packets. The answers come with ST's next request."""
        self._unanswered = primary

    def answered(self, from_pr: bytes, from_sr: bytes) -> None:
        if self._unanswered:
            self._backlog.append(_Slot(self._unanswered, from_pr, from_sr))
            self._unanswered = b""
        if len(self._backlog) > BACKLOG_SLOTS:
            self.settle()

    def settle(self) -> None:
        if not self._backlog:
            return
        backlog, self._backlog = self._backlog, []
        sent = stacked([slot.primary for slot in backlog], self._lanes, NUMBER)
        used = (sent >= 0) & (sent < self._primaries)
        self.slots += used.sum(axis=0)
        _mark(self.at_pr, sent, used & self._acks([slot.from_pr for slot in backlog]))
        _mark(self.at_sr, sent, used & self._acks([slot.from_sr for slot in backlog]))

    def clear(self, lane: int) -> None:
        self.settle()
        self.at_pr[lane] = self.at_sr[lane] = False
        self.slots[lane] = 0

    def _acks(self, answers: list[bytes]) -> Array:
        acks: Array = stacked(answers, self._lanes) == ACK
        return acks


def _mark(held: Array, sent: Array, acked: Array) -> None:
    _, lanes = acked.nonzero()
    held[lanes, sent[acked]] = True

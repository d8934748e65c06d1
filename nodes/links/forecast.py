"""`frame.forecast`: the forward algorithm on the hidden Markov chain of ST's links.

Session 1 tells nothing of that chain, since PT's links are independent of ST's.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from nodes.links.description import PR, SR, Description

if TYPE_CHECKING:
    from nodes.links.chain import Chances
    from nodes.links.statistics import Links

_NEAR_UNDERFLOW = 1e-100


class Forecast(NamedTuple):
    """The chances that PR's Ack, SR's Ack, and both will come for ST's next slot."""

    pr: float
    sr: float
    both: float


class _Tables(NamedTuple):
    has_memory: bool
    start: "Chances"
    acks: "Chances"  # [state, pattern]: the chance that just these Acks come
    after: "list[Chances]"  # [pattern][state, next state]: those Acks come, and the chain moves on


@lru_cache(maxsize=16)
def _tables(description: Description) -> _Tables:
    from nodes.links.chain import chain_of  # it loads numpy

    chain = chain_of(description.st, description.feedback_loss)
    after = [column[:, None] * chain.step for column in chain.heard.T]
    return _Tables(chain.has_memory(), chain.start, chain.heard, after)


class Forecaster:
    """Follows ST's slots in one frame."""

    __slots__ = ("_tables", "_weights", "forecast")

    def __init__(self, links: "Links") -> None:
        self._tables = _tables(links._description)
        self._believe(self._tables.start)

    def observe(self, pr: bool, sr: bool) -> None:
        """Take in whether each Ack came for one slot."""
        if self._tables.has_memory:
            self._believe(self._weights.dot(self._tables.after[PR * pr + SR * sr]))

    def _believe(self, weights: "Chances") -> None:
        """`weights` are in proportion to the states' chances: scaling them in each slot is slow."""
        neither, only_pr, only_sr, both = weights.dot(self._tables.acks).tolist()
        total = neither + (only_pr + only_sr + both)
        if total < _NEAR_UNDERFLOW:
            # Live, answers that the links rule out can happen. They tell nothing.
            self._believe(weights / total if total else self._tables.start)
            return
        self._weights = weights
        self.forecast = Forecast((only_pr + both) / total, (only_sr + both) / total, both / total)

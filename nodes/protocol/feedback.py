"""What ST knows of the air. In the paper it knows the links' losses, and hears each Ack or Nack."""

from typing import TYPE_CHECKING, NamedTuple

from nodes.basics.version import NEWER_CHANNEL

if TYPE_CHECKING:
    from nodes.links import Forecast, Forecaster, Links
    from nodes.protocol.knowledge import Knowledge

_ACK = 1  # as in messages.py, which loads numpy


class Acks(NamedTuple):
    """Whether each receiver's Ack came. A Nack and a lost answer are both False."""

    pr: bool
    sr: bool


_ACKS = [[Acks(pr == _ACK, sr == _ACK) for sr in range(3)] for pr in range(3)]  # by answer


class Told(NamedTuple):
    links: "Links"
    cap: int | None


class Conditions:
    """What the channel has told ST. All frames share it, so that live, they follow a change."""

    def __init__(self) -> None:
        self.latest: Told | None = None

    def told(self) -> Told:
        if self.latest is None:
            raise RuntimeError(f"the links and the cap are told only by {NEWER_CHANNEL}")
        return self.latest


class History:
    """ST's slots in one frame, counted from 0, and their answers.

    They are looked up only when asked for, so that a scheme which never asks pays nothing.
    """

    __slots__ = ("_forecaster", "_idle", "_knowledge", "_lane", "delay", "start")

    def __init__(self, knowledge: "Knowledge", lane: int) -> None:
        self._knowledge, self._lane = knowledge, lane
        self.start, self.delay = knowledge.now, knowledge.delay
        self._idle: dict[int, int] = {}  # for each idle slot, the last before it that was not
        self._forecaster: Forecaster | None = None

    @property
    def slots(self) -> int:
        return self._knowledge.now - self.start

    @property
    def answered(self) -> int:
        """The answers to this many have come."""
        return max(0, self._knowledge.now - self.start - self.delay)

    @property
    def is_answer_due(self) -> bool:
        return self._last_used(before=self.slots) >= self.answered

    def note_idle(self) -> None:
        self._idle[self.slots] = self._last_used(before=self.slots)

    def acks(self, slot: int) -> Acks | None:
        """None for an idle slot."""
        from_pr, from_sr = self._knowledge.answers[self.start + slot]
        return None if slot in self._idle else _ACKS[from_pr[self._lane]][from_sr[self._lane]]

    def latest_acks(self) -> Acks | None:
        slot = self._last_used(before=self.answered)
        return self.acks(slot) if slot >= 0 else None

    def forecast(self, links: "Links") -> "Forecast":
        if (forecaster := self._forecaster) is None or forecaster.links is not links:
            import nodes.links  # `--help` must not wait for it

            forecaster = self._forecaster = nodes.links.Forecaster(links)
        for slot in range(forecaster.slots, self.answered):
            if acks := self.acks(slot):
                forecaster.observe(acks.pr, acks.sr)
            else:
                forecaster.skip()
        return forecaster.across(self.slots - forecaster.slots)

    def _last_used(self, before: int) -> int:
        return self._idle.get(before - 1, before - 1)

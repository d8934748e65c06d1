"""What ST knows of the air. In the paper it knows the links' losses, and hears each Ack or Nack."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from nodes.links import Forecast, Links


class Acks(NamedTuple):
    """Whether each receiver's Ack came. A Nack and a lost answer are both False."""

    pr: bool
    sr: bool


class Told(NamedTuple):
    links: "Links"
    cap: int | None


class Conditions:
    """What the channel has told ST. All frames share it, so that live, they follow a change."""

    def __init__(self) -> None:
        self.latest: Told | None = None

    def told(self) -> Told:
        if self.latest is None:
            raise RuntimeError("the links and the cap are told only by a newer channel")
        return self.latest


class Feedback:
    """The Acks for ST's slots of one frame, a flag a slot."""

    __slots__ = ("_forecaster", "_forecaster_links", "_observed", "by_pr", "by_sr")

    def __init__(self) -> None:
        self.by_pr, self.by_sr = bytearray(), bytearray()
        self._forecaster_links: Links | None = None

    @property
    def last(self) -> Acks | None:
        return Acks(bool(self.by_pr[-1]), bool(self.by_sr[-1])) if self.by_pr else None

    def forecast(self, links: "Links") -> "Forecast":
        """It catches up with the Acks only when asked, so that other schemes pay nothing."""
        if links is not self._forecaster_links:
            self._start_forecaster(links)
        while self._observed < len(self.by_pr):
            slot = self._observed
            self._forecaster.observe(self.by_pr[slot] == 1, self.by_sr[slot] == 1)
            self._observed += 1
        return self._forecaster.forecast

    def _start_forecaster(self, links: "Links") -> None:
        from nodes.links import Forecaster  # `--help` must not wait for it

        self._forecaster: Forecaster = Forecaster(links)
        self._forecaster_links, self._observed = links, 0

"""What a scheme sees: one frame in Sessions 2 and 3, as ST knows it from the answers.

The paper sorts each flow's packets by who has them. One that its own receiver lacks and the other
receiver holds is *codable*: XORed with a codable packet of the other flow, it serves both at once.
"""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache, wraps
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

from nodes.basics import limits
from nodes.protocol.feedback import Acks, Conditions, Foresight
from nodes.protocol.packets import BIT, PRIMARY, Packets, all_below

if TYPE_CHECKING:  # they load libraries that `--help` must not wait for
    from nodes.links import Forecast, Links
    from nodes.protocol.holdings import Holdings

PERSISTENCE = "coopnc_persistence"  # the attribute that the decorator sets
Terms = int | Iterable[int] | Mapping[int, int] | None


class Send(NamedTuple):
    """One slot: the sum of its two sides.

    A side is a packet's number, several numbers for their XOR, a mapping from numbers to
    coefficients in GF(2⁸), or None.
    """

    primary: Terms = None
    secondary: Terms = None


class Flow:
    """The primary or the secondary packets of a frame. Each property gives the set as of now."""

    __slots__ = ("_alone", "_other", "_own", "_receiver")

    def __init__(self, side: int, count: int, own: "Holdings", other: "Holdings") -> None:
        """`own` is their own receiver, and `other` the one that may overhear them."""
        self._receiver = own
        self._own = own.lacks_primary if side == PRIMARY else own.lacks_secondary
        self._other = other.lacks_primary if side == PRIMARY else other.lacks_secondary
        self._alone = _uncoded(side, count)

    @property
    def all(self) -> Packets:
        return Packets(all_below(len(self._alone)))

    @property
    def missing(self) -> Packets:
        """Lacked by their own receiver."""
        return Packets(self._own.bits)

    @property
    def overheard(self) -> Packets:
        """Held by the other receiver."""
        return Packets(self.all.bits & ~self._other.bits)

    @property
    def codable(self) -> Packets:
        """Lacked by their own receiver and held by the other."""
        return Packets(self._own.bits & ~self._other.bits)

    @property
    def unheard(self) -> Packets:
        """Lacked by both receivers."""
        return Packets(self._own.bits & self._other.bits)

    @property
    def rank(self) -> int:
        """The independent packets and combinations, of both flows, at their own receiver."""
        return self._receiver.rank

    def alone(self, number: int) -> Send:
        """The slot that carries this packet uncoded."""
        if not 0 <= number < len(self._alone):
            raise IndexError(f"there is no packet {number}")
        return self._alone[number]


class Frame:
    """One frame after Session 1. Slots count towards B2 until a scheme sets `session` to 3."""

    __slots__ = (
        "_answers",
        "_b1",
        "_conditions",
        "_foresight",
        "number",
        "primary",
        "secondary",
        "session",
    )

    def __init__(
        self,
        number: int,
        primary: Flow,
        secondary: Flow,
        b1: int,
        answers: list[Acks],
        conditions: Conditions,
    ) -> None:
        self.number, self.primary, self.secondary, self.session = number, primary, secondary, 2
        self._b1, self._answers, self._conditions = b1, answers, conditions
        self._foresight: Foresight | None = None

    @property
    def slot(self) -> int:
        """The slots that the frame has used so far, Session 1 included."""
        return self._b1 + len(self._answers)

    @property
    def cap(self) -> int | None:
        """The most slots that the frame may use, if there is a limit."""
        return self._conditions.told().cap

    @property
    def answers(self) -> Acks | None:
        """Whether each receiver's Ack for ST's last slot came. None before ST's first."""
        return self._answers[-1] if self._answers else None

    @property
    def links(self) -> "Links":
        """The five links' long-run statistics."""
        return self._conditions.told().links

    @property
    def forecast(self) -> "Forecast":
        """The chance of each Ack, and of both, for ST's next slot, given its answers so far."""
        links = self._conditions.told().links
        if self._foresight is None or self._foresight.links is not links:
            self._foresight = Foresight(links)
        return self._foresight.after(self._answers)


Scheme = Callable[..., Iterable[Send]]  # of a Frame, and of any parameters


def persistence(tries: float | Callable[["Links", int, int], float]) -> Callable[[Scheme], Scheme]:
    """A decorator: once ST has a packet, PT tries this many more times to get it to PR itself.

    A function `choose(links, np, ns)` may give the number.
    """
    is_whole = isinstance(tries, Integral) and 0 <= tries <= limits.FRAME_SLOTS
    if not (is_whole or tries == math.inf or callable(tries)):
        rule = f"math.inf or a whole number from 0 to {limits.FRAME_SLOTS:,}"
        raise ValueError(f"persistence must be {rule}, not {tries!r:.60}")

    def decorate(scheme: Scheme) -> Scheme:
        @wraps(scheme)
        def persistent(frame: Frame, *values: Any, **parameters: Any) -> Iterable[Send]:
            return scheme(frame, *values, **parameters)

        vars(persistent)[PERSISTENCE] = tries
        return persistent

    return decorate


def each_once(flow: Flow) -> Iterator[Send]:
    """Send every packet of a flow once, alone."""
    _check_is_flow("each_once", flow)
    return iter(flow._alone)


def until_delivered(*flows: Flow) -> Iterator[Send]:
    """Repeat each missing packet, alone, until its receiver has it."""
    for flow in flows:
        _check_is_flow("until_delivered", flow)
        for number in flow.missing:
            while flow._own.bits & BIT[number]:
                yield flow._alone[number]


def _check_is_flow(function: str, given: object) -> None:
    if not isinstance(given, Flow):
        hint = "; for some of its packets, write `for n in packets: yield flow.alone(n)`"
        raise TypeError(
            f"{function} takes a flow, frame.primary or frame.secondary, not {reprlib.repr(given)}"
            + hint * isinstance(given, Iterable)
        )


@lru_cache(maxsize=256)
def _uncoded(side: int, count: int) -> list[Send]:
    return [Send(n, None) if side == PRIMARY else Send(None, n) for n in range(count)]

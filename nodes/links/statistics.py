"""`frame.links`: the statistics of the links, as a scheme sees them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import msgspec

from nodes.basics.errors import PeerError
from nodes.links.description import Description


class Link(NamedTuple):
    loss: float  # in the long run, with any shared loss


@dataclass(frozen=True, repr=False)
class Links:
    """What ST is told of the five links."""

    _description: Description

    @property
    def p1(self) -> Link:
        return Link(self._description.losses.p1)

    @property
    def p2(self) -> Link:
        return Link(self._description.losses.p2)

    @property
    def p12(self) -> Link:
        return Link(self._description.losses.p12)

    @property
    def p21(self) -> Link:
        return Link(self._description.losses.p21)

    @property
    def q(self) -> Link:
        return Link(self._description.losses.q)

    def __repr__(self) -> str:
        losses = self._description.losses._asdict()
        return f"Links({', '.join(f'{name}={loss:.4g}' for name, loss in losses.items())})"

    def packed(self) -> bytes:
        return msgspec.msgpack.encode(self._description)

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        try:
            return cls(msgspec.msgpack.decode(data, type=Description))
        except (msgspec.DecodeError, RecursionError) as error:
            raise PeerError(f"the links' statistics are malformed: {error}") from None

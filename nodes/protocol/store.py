"""One flow's packets at one node: those that it has to send, or has decoded or overheard."""

import hashlib
from typing import Any

import numpy as np

from nodes.basics.errors import PeerError
from nodes.protocol.messages import DIGEST_SIZE, FLAG, NO_PACKET, Array, Receipt


def digest(packets: Any) -> bytes:
    return hashlib.sha256(packets).digest()[:DIGEST_SIZE]


class Side:
    """`data` is [lane, packet, byte], and `held` is [lane, packet].

    Before each lane's packets stands one for NO_PACKET. It is all zeros and is always held, so a
    packet that is sent alone is coded and decoded like any XOR.
    """

    def __init__(self, lanes: int, count: int, size: int) -> None:
        self.count = count
        data, held = np.zeros((lanes, 1 + count, size), FLAG), np.zeros((lanes, 1 + count), bool)
        held[:, 0] = True
        self.data, self.held = data[:, 1:], held[:, 1:]
        self.solved_at = np.zeros((lanes, count), "<u4")  # for the Receipt
        # The same, with all lanes end to end. numpy is far quicker with one index than with two.
        self._data, self._held = data.reshape(-1, size), held.ravel()
        self._first = np.arange(lanes) * (1 + count) + 1  # packet 0; NO_PACKET, −1, is before it

    def places(self, lanes: Array, numbers: Array) -> Array:
        """Where one packet of each of these lanes is kept, for the next three methods."""
        places: Array = self._first[lanes] + numbers
        return places

    def has(self, places: Array) -> Array:
        return self._held.take(places)

    def get(self, places: Array) -> Array:
        return self._data.take(places, axis=0)

    def put(self, places: Array, packets: Array) -> None:
        _whole(self._data)[places] = _whole(packets)
        self._held[places] = True

    def check(self, numbers: Array) -> None:
        if ((numbers < NO_PACKET) | (numbers >= self.count)).any():
            raise PeerError(f"a packet number is outside the frame's {self.count}")

    def fill(self, packets: Array) -> None:
        self.data[:] = packets
        self.held[:] = True

    def receipt(self, chosen: Array) -> Receipt:
        """A digest, for each lane, of the chosen packets."""
        lanes = zip(self.data, chosen, np.all(chosen, axis=1), strict=True)
        digests = [digest(packets if every else packets[some]) for packets, some, every in lanes]
        return Receipt(
            held=np.packbits(chosen, axis=1).tobytes(),
            digests=b"".join(digests),
            solved_at=self.solved_at.tobytes() if self.solved_at.any() else b"",
        )


def _whole(packets: Array) -> Array:
    """[packet, byte] as [packet], with numpy's type for "so many raw bytes". It copies such an
    item at once, and a row byte by byte."""
    return packets.view(np.dtype((np.void, packets.shape[1]))).ravel()

"""A node's packets for one batch: XOR, decoding and digests, for all lanes at once."""

import hashlib
from collections import defaultdict

import numpy as np

from nodes.basics.errors import PeerError
from nodes.protocol.messages import DIGEST_SIZE, FLAG, NO_PACKET, Array, Receipt


class Cache:
    """Each lane has the rows [blank, primary packets, blank, secondary packets].

    A blank is a packet of zeros that is always held, and NO_PACKET points at it. A packet
    sent alone is thus its XOR with a blank, and needs no code of its own.
    """

    def __init__(self, lanes: int, primaries: int, secondaries: int, size: int) -> None:
        stride = primaries + secondaries + 2
        self._counts = primaries, secondaries
        self._data = np.zeros((lanes * stride, size), FLAG)
        self._whole_rows = self._data.view(f"V{size}").ravel()  # far quicker to scatter into
        self._held = np.zeros(lanes * stride, bool)
        self._primary_at = np.arange(lanes) * stride + 1
        self._secondary_at = self._primary_at + primaries + 1
        self._held[self._primary_at - 1] = self._held[self._secondary_at - 1] = True
        self._undecoded: defaultdict[int, dict[int, Array]] = defaultdict(dict)

        data = self._data.reshape(lanes, stride, size)
        held = self._held.reshape(lanes, stride)
        self.primary = Side(data[:, 1 : primaries + 1], held[:, 1 : primaries + 1])
        self.secondary = Side(data[:, primaries + 2 :], held[:, primaries + 2 :])

    def check(self, primary: Array, secondary: Array) -> None:
        """Refuse packet numbers that would point into another lane."""
        for numbers, count in zip((primary, secondary), self._counts, strict=True):
            if np.count_nonzero((numbers - NO_PACKET).view("<u2") > count):
                raise PeerError(f"a packet number is outside the frame's {count}")

    def encode(self, lanes: Array, primary: Array, secondary: Array) -> bytes:
        """For each of the lanes, the XOR of the two packets that the columns name."""
        payloads = self._data.take((self._primary_at + primary)[lanes], axis=0)
        payloads ^= self._data.take((self._secondary_at + secondary)[lanes], axis=0)
        return payloads.tobytes()

    def decode(self, lanes: Array, primary: Array, secondary: Array, payloads: Array) -> None:
        """Undo each XOR with the packet already held. Keep it for later if neither is."""
        one = (self._primary_at + primary)[lanes]
        two = (self._secondary_at + secondary)[lanes]
        has_one, has_two = self._held[one], self._held[two]
        useful = (has_one != has_two).nonzero()[0]
        wanted = np.where(has_one, two, one)[useful]
        known = np.where(has_one, one, two)[useful]
        decoded = payloads.take(useful, axis=0)
        decoded ^= self._data.take(known, axis=0)
        self._whole_rows[wanted] = decoded.view(self._whole_rows.dtype).ravel()
        self._held[wanted] = True
        if len(useful) < len(lanes):
            for i in (~(has_one | has_two)).nonzero()[0].tolist():
                a, b = int(one[i]), int(two[i])
                self._undecoded[a][b] = self._undecoded[b][a] = payloads[i].copy()
        if self._undecoded:
            self._peel(wanted.tolist())

    def _peel(self, fresh: list[int]) -> None:
        while fresh:
            known = fresh.pop()
            for wanted, xor in self._undecoded.pop(known, {}).items():
                if not self._held[wanted]:
                    self._data[wanted] = xor ^ self._data[known]
                    self._held[wanted] = True
                    fresh.append(wanted)


class Side:
    """The primary or the secondary half of a cache, indexed by lane and packet."""

    def __init__(self, data: Array, held: Array) -> None:
        self.data = data
        self.held = held

    def fill(self, packets: Array) -> None:
        self.data[:] = packets
        self.held[:] = True

    def receipt(self, chosen: Array) -> Receipt:
        """A digest, for each lane, of the chosen packets."""
        complete: Array = np.all(chosen, axis=1)
        digests = (
            hashlib.sha256(packets if whole else packets[some]).digest()[:DIGEST_SIZE]
            for packets, some, whole in zip(self.data, chosen, complete, strict=True)
        )
        return Receipt(np.packbits(chosen, axis=1).tobytes(), b"".join(digests))

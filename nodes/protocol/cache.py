"""A node's packets for one batch: coding, decoding and digests, for all lanes at once."""

import hashlib
import struct
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from nodes.basics.errors import PeerError
from nodes.protocol.elimination import Decoder, vector_of
from nodes.protocol.field import combine
from nodes.protocol.messages import (
    COMBINED,
    DIGEST_SIZE,
    FLAG,
    HEARD,
    NO_PACKET,
    NUMBER,
    Array,
    Receipt,
    Reception,
    coding_vectors,
)

BACKLOG_BYTES = 2**18  # of receptions that wait to be decoded together
BACKLOG_SLOTS = 512
FEW_LANES = 24  # up to here, a loop encodes quicker than numpy's calls


def digest(packets: Any) -> bytes:
    return hashlib.sha256(packets).digest()[:DIGEST_SIZE]


class Side:
    """The primary or the secondary half of a cache, indexed by lane and packet."""

    def __init__(self, data: Array, held: Array, solved_at: Array) -> None:
        self.data = data
        self.held = held
        self.solved_at = solved_at

    def fill(self, packets: Array) -> None:
        self.data[:] = packets
        self.held[:] = True

    def receipt(self, chosen: Array) -> Receipt:
        """A digest, for each lane, of the chosen packets."""
        digests = list(map(digest, self.data)) if chosen.all() else [
            digest(packets if some.all() else packets[some])
            for packets, some in zip(self.data, chosen, strict=True)
        ]  # fmt: skip
        solved_at = self.solved_at.tobytes() if self.solved_at.any() else b""
        return Receipt(np.packbits(chosen, axis=1).tobytes(), b"".join(digests), solved_at)


class Cache:
    """Each lane has the rows [spare, primary packets, secondary packets].

    A call to numpy costs far more than a lane does, so receptions wait in a backlog and many
    slots are decoded at once. Call `settle` before reading `primary` or `secondary`.
    """

    def __init__(self, lanes: int, primaries: int, secondaries: int, size: int) -> None:
        self._lanes, self._size, self._counts = lanes, size, (primaries, secondaries)
        self._width = primaries + secondaries
        self._stride = stride = 1 + self._width
        self._data = np.zeros((lanes * stride, size), FLAG)
        self._whole_rows = self._data.view(f"V{size}").ravel()  # far quicker to scatter into
        self._bytes = self._data.ravel().data
        self._held = np.zeros(lanes * stride, bool)
        self._solved_at = np.zeros(lanes * stride, "<u4")
        self._primary_at = np.arange(lanes) * stride + 1
        self._secondary_at = self._primary_at + primaries
        self._unpack = struct.Struct(f"<{2 * lanes}h").unpack
        self._backlog: list[Reception] = []
        self._backlog_bytes = 0
        self._undecoded: defaultdict[int, dict[int, Array]] = defaultdict(dict)  # XORs of two
        self._decoders: dict[int, Decoder] = {}  # of the lanes that have met a combination

        data = self._data.reshape(lanes, stride, size)
        by_lane = data, self._held.reshape(lanes, stride), self._solved_at.reshape(lanes, stride)
        self.primary = Side(*(array[:, 1 : primaries + 1] for array in by_lane))
        self.secondary = Side(*(array[:, primaries + 1 :] for array in by_lane))

    def encode(
        self, session: bytes, primary: bytes, secondary: bytes, vectors: dict[int, bytes]
    ) -> bytes:
        """For each lane in use its packet, the XOR of its two, or its combination."""
        if self._backlog:
            self.settle()
        if self._lanes > FEW_LANES or vectors:
            lanes = np.frombuffer(session, FLAG).nonzero()[0]
            sides = [np.frombuffer(side, NUMBER).take(lanes) for side in (primary, secondary)]
            return self._encode_many(lanes, sides[0], sides[1], vectors)
        data, size = self._bytes, self._size
        payloads: list[bytes | memoryview] = []
        numbers = self._unpack(primary + secondary)
        for lane, used in enumerate(session):
            if used:
                p, s, first = numbers[lane], numbers[self._lanes + lane], lane * self._stride + 1
                one, two = (first + p) * size, (first + self._counts[0] + s) * size
                if p < 0 or s < 0:
                    payloads.append(data[two : two + size] if p < 0 else data[one : one + size])
                else:
                    xor = int.from_bytes(data[one : one + size]) ^ int.from_bytes(
                        data[two : two + size]
                    )
                    payloads.append(xor.to_bytes(size))
        return b"".join(payloads)

    def _encode_many(
        self, lanes: Array, primary: Array, secondary: Array, vectors: dict[int, bytes]
    ) -> bytes:
        one, two = self._primary_at[lanes] + primary, self._secondary_at[lanes] + secondary
        has_primary = primary >= 0
        payloads = self._data.take(np.where(has_primary, one, two), axis=0, mode="clip")
        if len(pairs := (has_primary & (secondary >= 0)).nonzero()[0]):
            payloads[pairs] ^= self._data.take(two[pairs], axis=0)
        if vectors:
            mixed = b"".join(
                combine(vector, self._decoder(lane).packets).to_bytes(self._size)
                for lane, vector in vectors.items()
            )
            payloads[primary == COMBINED] = np.frombuffer(mixed, FLAG).reshape(len(vectors), -1)
        return payloads.tobytes()

    def take(self, reception: Reception) -> None:
        """Keep what was heard in a slot."""
        _, _, _, fate, primary, secondary, payloads, vectors = reception[:8]
        if not (
            2 * len(fate) == len(primary) == len(secondary) == 2 * self._lanes
            and len(payloads) == fate.count(HEARD) * self._size
        ):
            raise PeerError(f"a reception does not fit {self._lanes} lanes")
        if payloads and (vectors or self._decoders):
            reception = self._eliminate(reception)
        if reception.payloads:
            self._backlog.append(reception)
            self._backlog_bytes += len(payloads)
            if self._backlog_bytes > BACKLOG_BYTES or len(self._backlog) > BACKLOG_SLOTS:
                self.settle()

    def settle(self) -> None:
        """Decode the backlog. An XOR of two packets that are both lacking is kept for later."""
        if not self._backlog:
            return
        columns = list(zip(*self._backlog, strict=True))[3:7]
        self._backlog, self._backlog_bytes = [], 0
        fate, primaries, secondaries, payloads = map(b"".join, columns)
        heard, lanes, primary, secondary = self._heard(fate, primaries, secondaries)
        one, two = self._primary_at[lanes] + primary, self._secondary_at[lanes] + secondary
        has_primary = primary >= 0
        alone = np.where(has_primary == (secondary >= 0), 0, np.where(has_primary, one, two))
        self._whole_rows[alone] = np.frombuffer(payloads, self._whole_rows.dtype)
        self._held[alone] = True
        fresh = [alone]
        if len(pairs := (has_primary & (secondary >= 0)).nonzero()[0]):
            xors = np.frombuffer(payloads, FLAG).reshape(len(heard), -1)
            fresh.append(self._undo(one[pairs], two[pairs], xors.take(pairs, axis=0)))
        if self._undecoded:
            self._peel(np.concatenate(fresh).tolist())

    def clear(self, lane: int) -> None:
        """Forget a lane's frame, so that another can follow it."""
        self.settle()
        rows = self._rows(lane)
        self._held[rows.start : rows.stop] = False
        self._decoders.pop(lane, None)
        for row in rows if self._undecoded else ():
            self._undecoded.pop(row, None)

    def _heard(self, fate: bytes, *columns: bytes) -> tuple[Array, ...]:
        """The entries that were heard, their lanes, and their numbers, which are checked."""
        heard = (np.frombuffer(fate, FLAG) == HEARD).nonzero()[0]
        numbers = [np.frombuffer(column, NUMBER).take(heard) for column in columns]
        for side, count in zip(numbers, self._counts, strict=True):
            if np.count_nonzero((side - NO_PACKET).view("<u2") > count):
                raise PeerError(f"a packet number is outside the frame's {count}")
        return heard, heard % self._lanes, *numbers

    def _undo(self, one: Array, two: Array, xors: Array) -> Array:
        has_one, has_two = self._held[one], self._held[two]
        useful = (has_one != has_two).nonzero()[0]
        wanted: Array = np.where(has_one, two, one)[useful]
        decoded = self._data.take(np.where(has_one, one, two)[useful], axis=0)
        decoded ^= xors.take(useful, axis=0)
        self._whole_rows[wanted] = decoded.view(self._whole_rows.dtype).ravel()
        self._held[wanted] = True
        for i in (~(has_one | has_two)).nonzero()[0].tolist():
            a, b = int(one[i]), int(two[i])
            self._undecoded[a][b] = self._undecoded[b][a] = xors[i].copy()
        return wanted

    def _peel(self, fresh: list[int]) -> None:
        while fresh:
            known = fresh.pop()
            for wanted, xor in self._undecoded.pop(known, {}).items():
                if not self._held[wanted]:
                    self._data[wanted] = xor ^ self._data[known]
                    self._held[wanted] = True
                    fresh.append(wanted)

    def _eliminate(self, reception: Reception) -> Reception:
        """Decode the lanes that have met a combination. Returns what is left for the backlog."""
        vectors = coding_vectors(reception.primary, reception.vectors, self._width)
        primary, secondary = (np.frombuffer(side, NUMBER).tolist() for side in reception[4:6])
        fate, size = bytearray(reception.fate), self._size
        heard = [lane for lane, code in enumerate(fate) if code == HEARD]
        plain = []
        for at, lane in enumerate(heard):
            payload = reception.payloads[at * size : (at + 1) * size]
            if lane not in vectors and lane not in self._decoders:
                plain.append(payload)
                continue
            fate[lane] = 0
            vector = vectors.get(lane) or self._plain_vector(primary[lane], secondary[lane])
            decoder = self._decoder(lane)
            if solved := decoder.add(vector, payload):
                rows = [self._rows(lane).start + number for number in solved]
                packets = b"".join(decoder.packets[number] for number in solved)
                self._whole_rows[rows] = np.frombuffer(packets, self._whole_rows.dtype)
                self._held[rows], self._solved_at[rows] = True, (reception.slot + 1) % 2**32
        return reception._replace(fate=bytes(fate), payloads=b"".join(plain))

    def _plain_vector(self, primary: int, secondary: int) -> bytes:
        primaries, secondaries = self._counts
        if not (NO_PACKET <= primary < primaries and NO_PACKET <= secondary < secondaries):
            raise PeerError("a packet number is outside the frame")
        packets = (primary >= 0 and 1 << primary) | (secondary >= 0 and 1 << primaries + secondary)
        return vector_of(packets, self._width)

    def _decoder(self, lane: int) -> Decoder:
        if lane not in self._decoders:
            self.settle()
            rows = self._rows(lane)
            held = self._held[rows.start : rows.stop].nonzero()[0]
            packets = self._whole_rows[rows.start + held].tolist()
            decoder = Decoder(self._width, dict(zip(held.tolist(), packets, strict=True)))
            for a, b, xor in self._take_undecoded(rows):
                decoder.add(vector_of((1 << a | 1 << b), self._width), xor.tobytes())
            self._decoders[lane] = decoder
        return self._decoders[lane]

    def _take_undecoded(self, rows: range) -> Iterable[tuple[int, int, Array]]:
        for row in rows if self._undecoded else ():
            for other, xor in self._undecoded.pop(row, {}).items():
                yield row - rows.start, other - rows.start, xor

    def _rows(self, lane: int) -> range:
        return range(lane * self._stride + 1, (lane + 1) * self._stride)

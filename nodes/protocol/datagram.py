"""A message's msgpack form: ["coopnc", version, run, stream, number, kind, fields, tag].

- The first two items keep their place in every version, so a mismatch can be named.
- The tag covers all bytes before it: a CRC, or an HMAC when there is a token.
- `decode` returns a message whose every field has its declared type, or raises `Dropped`.
"""

import hmac
import threading
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, get_args
from zlib import crc32

import msgpack
import msgspec

from nodes.basics import limits
from nodes.protocol.messages import Message, built

MAGIC = "coopnc"
PROTOCOL = 1
TAG_SIZE = 16
MAX_TEXT = 1_000
MAX_ITEMS = 64
CONTROL = 0  # the stream for all that is not a batch
EXTENDED_RUN = 2**31  # a channel whose run number is above this reads a Hello's abilities

_PREFIX = msgpack.packb(MAGIC)
_BLANK_TAG = bytes(TAG_SIZE)


class Datagram(NamedTuple):
    run: int
    stream: int
    number: int
    message: Message


class Dropped(Exception):
    """A datagram that is not acted on. `unproven` is its content, if only the tag was wrong."""

    def __init__(self, reason: str, unproven: Datagram | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.unproven = unproven


# These two run for every datagram, in a process that has just woken with cold caches. There, each
# call of a function costs microseconds, so they make few.
def encode(datagram: tuple[int, int, int, Message], token: bytes = b"") -> bytes:
    run, stream, number, message = datagram
    name, required = _NAMES[type(message)]
    used = len(message)
    while used > required and not message[used - 1]:
        used -= 1
    items = MAGIC, PROTOCOL, run, stream, number, name, message[:used], _BLANK_TAG
    body: bytes = _packers.pack(items)[:-TAG_SIZE]
    return body + (_signature(body, token) if token else crc32(body).to_bytes(TAG_SIZE))


def decode(data: bytes, token: bytes = b"") -> Datagram:
    try:
        magic, version, run, stream, number, name, fields, tag = _envelope(data)
        read, texts = _READERS[name]
        message = read(fields)
        valid = magic == MAGIC and version == PROTOCOL
        for at in texts:
            value = message[at]
            valid = valid and (
                value.isprintable() and len(value) <= MAX_TEXT
                if type(value) is str
                else _is_plain(value)
            )
    except (ValueError, KeyError, RecursionError, msgspec.DecodeError):
        valid = False
    if not valid:
        raise Dropped(_why_unreadable(data))
    datagram = built(Datagram, (run, stream, number, message))
    if not (
        hmac.compare_digest(tag, _signature(data[:-TAG_SIZE], token))
        if token
        else tag == crc32(data[:-TAG_SIZE]).to_bytes(TAG_SIZE)
    ):
        sealed_with_token = any(tag[:-4])
        raise Dropped("wrong token" if token or sealed_with_token else "corrupt", datagram)
    return datagram


class _Packers(threading.local):
    """`msgpack.packb` would allocate a new buffer for each datagram."""

    def __init__(self) -> None:
        self.pack = msgpack.Packer().pack


_packers = _Packers()


def _signature(body: bytes, token: bytes) -> bytes:
    return hmac.digest(token, body, "sha256")[:TAG_SIZE]


def _why_unreadable(data: bytes) -> str:
    if len(data) <= 1 + len(_PREFIX) or not data.startswith(_PREFIX, 1):
        return "garbage"
    return "malformed" if data[1 + len(_PREFIX)] == PROTOCOL else "other version"


def _is_plain(value: object) -> bool:
    """Whether all text is printable, and nothing is longer than it has reason to be."""
    if isinstance(value, list | dict):
        items = [*value, *value.values()] if isinstance(value, dict) else value
        return len(value) <= MAX_ITEMS and all(map(_is_plain, items))
    return not isinstance(value, str) or (len(value) <= MAX_TEXT and value.isprintable())


def _reader(kind: Any) -> tuple[Callable[[Any], Message], list[int]]:
    """What reads a message's fields as their types, and the fields that need a further look."""
    hints = kind.__annotations__.values()
    texts = [at for at, hint in enumerate(hints) if hint is str or get_args(hint)]
    return msgspec.msgpack.Decoder(kind).decode, texts


_Stream = Annotated[int, msgspec.Meta(ge=0, le=limits.BATCHES)]
_envelope = msgspec.msgpack.Decoder(
    tuple[str, int, int, _Stream, int, str, msgspec.Raw, bytes]
).decode
_READERS = {kind.__name__: _reader(kind) for kind in get_args(Message)}
_NAMES = {
    kind: (kind.__name__, len(kind._fields) - len(kind._field_defaults))
    for kind in get_args(Message)
}

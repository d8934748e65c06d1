"""A message's msgpack form: ["coopnc", version, run, stream, number, kind, fields, tag].

- The first two items keep their place in every version, so a mismatch can be named.
- The tag covers all bytes before it: a CRC, or an HMAC when there is a token.
- `decode` returns a message whose every field has its declared type, or raises `Dropped`.
"""

import hmac
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints
from zlib import crc32

import msgpack
from msgpack import unpackb

from nodes.basics import limits
from nodes.protocol.messages import Message, built

MAGIC = "coopnc"
PROTOCOL = 1
TAG_SIZE = 16
MAX_TEXT = 1_000
MAX_ITEMS = 64
CONTROL = 0  # the stream for all that is not a batch
EXTENDED_RUN = 2**31  # a channel whose run number is above this reads a Hello's abilities

_START = msgpack.packb(MAGIC) + bytes([PROTOCOL])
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
    if data[1 : len(_START) + 1] != _START:
        is_ours = len(data) > len(_START) and data.startswith(_START[:-1], 1)
        raise Dropped("other version" if is_ours else "garbage")
    try:
        items = unpackb(data, max_array_len=MAX_ITEMS, max_map_len=MAX_ITEMS)
        _, _, run, stream, number, name, fields, tag = items
        kind, defaults, texts, nested = _SHAPES[name, *map(type, items + fields)]
        valid = 0 <= stream <= limits.BATCHES
        for at in texts:
            valid = valid and len(fields[at]) <= MAX_TEXT and fields[at].isprintable()
        for at, check in nested:
            valid = valid and check(fields[at])
    except (ValueError, TypeError, KeyError, msgpack.UnpackException):
        valid = False
    if not valid:
        raise Dropped("malformed")
    datagram = built(Datagram, (run, stream, number, built(kind, fields + defaults)))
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


def _checker(hint: Any) -> Callable[[Any], bool]:
    inner = [_checker(argument) for argument in get_args(hint)]
    if get_origin(hint) is list:
        return lambda value: type(value) is list and all(map(inner[0], value))
    if get_origin(hint) is dict:
        return lambda value: (
            type(value) is dict and all(inner[0](k) and inner[1](v) for k, v in value.items())
        )
    if hint is str:
        return lambda value: type(value) is str and len(value) <= MAX_TEXT and value.isprintable()
    return lambda value: type(value) is hint


def _shape(kind: Any, length: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """For a message of this many fields: its name and the types of all items and fields. Then the
    kind, the other fields' defaults, and the fields that need a check beyond their type."""
    hints = list(get_type_hints(kind).values())[:length]
    texts = [at for at, hint in enumerate(hints) if hint is str]
    nested = [(at, _checker(hint)) for at, hint in enumerate(hints) if get_args(hint)]
    defaults = [kind._field_defaults[name] for name in kind._fields[length:]]
    types = str, int, int, int, int, str, list, bytes, *(get_origin(hint) or hint for hint in hints)
    return (kind.__name__, *types), (kind, defaults, texts, nested)


_NAMES = {
    kind: (kind.__name__, len(kind._fields) - len(kind._field_defaults))
    for kind in get_args(Message)
}
_SHAPES = dict(
    _shape(kind, length)
    for kind, (_, required) in _NAMES.items()
    for length in range(required, len(kind._fields) + 1)
)

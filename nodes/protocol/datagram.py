"""A message's msgpack form: ["coopnc", version, run, stream, number, kind, fields, tag].

- The first two items keep their place in every version, so a mismatch can be named.
- The tag covers all bytes before it: a CRC, or an HMAC when there is a token.
- `decode` returns a message whose every field has its declared type, or raises `Dropped`.
"""

import hmac
import threading
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import msgpack

from nodes.basics import limits
from nodes.protocol.messages import Message

MAGIC = "coopnc"
PROTOCOL = 1
TAG_SIZE = 16
MAX_TEXT = 1_000
MAX_ITEMS = 64
CONTROL = 0  # the stream for all that is not a batch
EXTENDED_RUN = 2**31  # a channel whose run number is above this reads a Hello's abilities

_PREFIX = msgpack.packb(MAGIC)
_VERSION_AT = 1 + len(_PREFIX)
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


def encode(datagram: tuple[int, int, int, Message], token: bytes = b"") -> bytes:
    run, stream, number, message = datagram
    kind, used = type(message), len(message)
    required = used - len(getattr(kind, "_field_defaults", ()))
    while used > required and not message[used - 1]:
        used -= 1
    items = MAGIC, PROTOCOL, run, stream, number, kind.__name__, message[:used], _BLANK_TAG
    body: bytes = _packers.pack(items)[:-TAG_SIZE]
    return body + _tag(body, token)


def decode(data: bytes, token: bytes = b"") -> Datagram:
    if len(data) <= _VERSION_AT or not data.startswith(_PREFIX, 1):
        raise Dropped("garbage")
    if data[_VERSION_AT] != PROTOCOL:
        raise Dropped("other version")
    try:
        items = msgpack.unpackb(data, max_array_len=MAX_ITEMS, max_map_len=MAX_ITEMS)
        _, _, run, stream, number, name, fields, tag = items
        kind, types, defaults, deeper = _SHAPES[name, len(fields)]
        valid = type(fields) is list and list(map(type, fields)) == types
        for at, check in deeper:
            valid = valid and check(fields[at])
    except (ValueError, TypeError, KeyError, msgpack.UnpackException):
        raise Dropped("malformed") from None
    numbered = type(run) is type(stream) is type(number) is int and 0 <= stream <= limits.BATCHES
    if not (valid and numbered and type(tag) is bytes):
        raise Dropped("malformed")
    # This is once for every datagram, so the constructors' own handling of arguments is skipped.
    datagram = tuple.__new__(
        Datagram, (run, stream, number, tuple.__new__(kind, fields + defaults))
    )
    if not hmac.compare_digest(tag, _tag(memoryview(data)[:-TAG_SIZE], token)):
        sealed_with_token = any(tag[:-4])
        raise Dropped("wrong token" if token or sealed_with_token else "corrupt", datagram)
    return datagram


class _Packers(threading.local):
    """`msgpack.packb` would allocate a new buffer for each datagram."""

    def __init__(self) -> None:
        self.pack = msgpack.Packer().pack


_packers = _Packers()


def _tag(body: bytes | memoryview, token: bytes) -> bytes:
    if token:
        return hmac.digest(token, body, "sha256")[:TAG_SIZE]
    return zlib.crc32(body).to_bytes(TAG_SIZE)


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


def _shape(kind: Any, length: int) -> tuple[Any, list[type], list[Any], list[tuple[int, Any]]]:
    """The types of the first fields, the others' defaults, and the checks beyond a type."""
    hints = list(get_type_hints(kind).values())[:length]
    deeper = [
        (at, _checker(hint)) for at, hint in enumerate(hints) if hint is str or get_args(hint)
    ]
    defaults = [kind._field_defaults[name] for name in kind._fields[length:]]
    return kind, [get_origin(hint) or hint for hint in hints], defaults, deeper


_SHAPES = {
    (kind.__name__, length): _shape(kind, length)
    for kind in get_args(Message)
    for length in range(len(kind._fields) - len(kind._field_defaults), len(kind._fields) + 1)
}

"""Reading a log as a user does."""

import shlex
from pathlib import Path

import pytest
from log_writers import REPLY

from emulator.scenario.links import parse_link


def read(link, content=None):
    if content is not None:
        Path("t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return parse_link(link, Path())


def digits(trace):
    return "".join(map(str, trace.losses))


def advice(link, complaint, content=None):
    """The link that a refusal says to type."""
    with pytest.raises(ValueError, match=f"{complaint}.*type ") as refusal:
        read(link, content)
    return shlex.split(str(refusal.value).rpartition(" type ")[2])[0]


def column(numbers):
    return "".join(f"{n}\n" for n in numbers)


def replies(numbers):
    return column(REPLY.format(n) for n in numbers)

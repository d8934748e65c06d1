"""Reading a log as a user does."""

import re
import shlex
from pathlib import Path

import pytest
from log_writers import REPLY

from emulator.scenario.grid import parse_axes
from emulator.scenario.links import parse_link


def read(link, content=None):
    if content is not None:
        Path("t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return parse_link(link, Path())


def varied(links):
    (axis,) = parse_axes([f"p2={links}"])
    return [link for (link,) in axis.steps]


def digits(trace):
    return "".join(map(str, trace.losses))


def offers(link, complaint, content=None):
    """The links that a refusal offers, as a shell takes them, by their conditions.

    Each must give the result that is shown beside it.
    """
    with pytest.raises(ValueError, match=complaint) as refusal:
        read(link, content)
    message, links = str(refusal.value), {}
    for condition, typed, result in re.findall(r"; if (.+?), type (.+?) \((\S+) lost\)", message):
        (links[condition],) = shlex.split(typed)
        if not isinstance(trace := read(links[condition]), float):
            assert f"{trace.losses.count(1):,}/{len(trace.losses):,}" == result
    assert len(links) == message.count("type ")
    return links


def advice(link, complaint, content=None):
    """The first link that a refusal offers."""
    return next(iter(offers(link, complaint, content).values()))


def column(numbers):
    return "".join(f"{n}\n" for n in numbers)


def replies(numbers):
    return column(REPLY.format(n) for n in numbers)

"""How the channel talks to the nodes without any I/O of its own.

A script is a generator. It yields requests, at most one for each node, and is resumed with their
replies. The UDP proxy and the in-memory transport run the very same scripts.
"""

from collections.abc import Generator, Mapping
from typing import TypeVar

from nodes.protocol.messages import Message

Result = TypeVar("Result")
Script = Generator[Mapping[str, Message], Mapping[str, Message], Result]


def ask(requests: Mapping[str, Message]) -> Script[Mapping[str, Message]]:
    """The script of a single exchange."""
    return (yield requests)

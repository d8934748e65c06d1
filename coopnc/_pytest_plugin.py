"""The fixture `coopnc_live`. Every pytest run imports this file, so it imports next to nothing."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest

import coopnc


@pytest.fixture
def coopnc_live() -> Iterator[Callable[..., Any]]:
    """A function with the arguments of `coopnc.live`. Each run it starts ends with the test."""
    with ExitStack() as runs:
        yield lambda *scenario, **options: runs.enter_context(coopnc.live(*scenario, **options))

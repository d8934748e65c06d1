"""Scheme names. They become folder names and CSV cells, so their alphabet is small."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

RESERVED_NAMES = ("arq", "snc", "anc", "onc")  # a user's scheme may replace any other
BUILT_IN_NAMES = (*RESERVED_NAMES, "direct", "rlnc")
SCHEME_NAME = re.compile(r"\w[\w.-]{0,39}")


class FunctionScheme(str):
    """The name of a function that is given as a scheme in Python, with the function itself."""

    function: Callable[..., Any]
    digest = ""

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)  # a scenario goes to the channel too, which gets no code

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "FunctionScheme":
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        scheme = cls(_safe(name.strip("<>")))
        scheme.function = function
        return scheme


def is_scheme_file(scheme: str) -> bool:
    return scheme.lower().endswith(".py") and not isinstance(scheme, FunctionScheme)


def scheme_name(scheme: str) -> str:
    """The name under which a scheme is reported: for a file, its stem made safe."""
    return _safe(PurePath(scheme).stem) if is_scheme_file(scheme) else str(scheme)


def _safe(name: str) -> str:
    return re.sub(r"^\W|[^\w.-]", "_", name)[:40]

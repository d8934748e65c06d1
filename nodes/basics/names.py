"""Scheme names. They become folder names and CSV cells, so their alphabet is small."""

import re
from pathlib import PurePath

BUILT_IN_NAMES = ("arq", "snc", "anc", "onc")
SCHEME_NAME = re.compile(r"\w[\w.-]{0,39}")


def is_scheme_file(scheme: str) -> bool:
    return scheme.lower().endswith(".py")


def scheme_name(scheme: str) -> str:
    """The name under which a scheme is reported: for a file, its stem made safe."""
    if not is_scheme_file(scheme):
        return scheme
    return re.sub(r"^\W|[^\w.-]", "_", PurePath(scheme).stem)[:40]

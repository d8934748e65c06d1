"""The colour and marker of each scheme, flow and fit. They suit colour-blind readers."""

import zlib

GREY = "#555555"
_BUILT_IN = {
    "arq": ("#333333", "o"),
    "snc": ("#D55E00", "s"),
    "anc": ("#0072B2", "^"),
    "onc": ("#009E73", "D"),
    "direct": ("#999999", "p"),
    "rlnc": ("#CC79A7", "d"),
    "primary": ("#0072B2", "o"),
    "secondary": ("#D55E00", "s"),
    "all subcarriers": ("#333333", "o"),
    "measured": ("#333333", "o"),
    "independent": ("#D55E00", "s"),
    "burst": ("#0072B2", "^"),
    "ge": ("#009E73", "D"),
}
_SPARE_COLOURS, _SPARE_MARKERS = ("#882255", "#E69F00", "#56B4E9"), "vPX*<>h"


def look(scheme: str) -> tuple[str, str]:
    """A user's scheme gets its look from its name, so that it too is the same everywhere."""
    number = zlib.crc32(scheme.encode())
    spare = _SPARE_COLOURS[number % 3], _SPARE_MARKERS[number % 7]
    return _BUILT_IN.get(scheme, spare)

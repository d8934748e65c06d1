"""What the four nodes are told at their start. The channel is told none of it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class NodeInputs(NamedTuple):
    schemes: Sequence[str]
    files: Mapping[str, Path] = {}  # by transmitter
    outputs: Mapping[str, Sequence[Path]] = {}  # by receiver, a path for each scheme
    applications: Mapping[str, str] = {}  # live: by node, the flag that attaches one
    descriptors: Mapping[str, Sequence[int]] = {}  # live: by node, those that its flag names

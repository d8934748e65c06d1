"""The schemes that an ST can run: built in, installed, or from files that its user named.

All are loaded before ST touches the network. The channel only picks among them by name.
"""

import difflib
import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterable
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from nodes.basics.errors import InputError
from nodes.basics.names import is_scheme_file, scheme_name
from nodes.protocol.frame import Scheme
from nodes.schemes import BUILT_IN

ENTRY_POINTS = "coopnc.schemes"


class Catalogue:
    def __init__(self, wanted: Iterable[str] = ()) -> None:
        """Load the files among `wanted`, and check that the other names exist."""
        self.digests: dict[str, str] = {}
        self._schemes: dict[str, Scheme] = {}
        self._broken: dict[str, str] = {}
        for entry in entry_points(group=ENTRY_POINTS):
            try:
                self._schemes[entry.name] = entry.load()
            except Exception as error:  # one broken package must not stop other schemes
                self._broken[entry.name] = describe(error)
        self._schemes |= BUILT_IN
        for scheme in wanted:
            if is_scheme_file(scheme):
                self._load(Path(scheme))
            self.get(scheme_name(scheme))

    def get(self, name: str) -> Scheme:
        if name in self._schemes:
            return self._schemes[name]
        if name in self._broken:
            raise InputError(f"--scheme {name}: it failed to load: {self._broken[name]}")
        near = difflib.get_close_matches(name, self._schemes, n=1)
        hint = f" (did you mean {near[0]}?)" if near else ""
        raise InputError(
            f"--scheme {name}: unknown scheme{hint}; "
            f"ST has {', '.join(self._schemes)}, and takes a .py file of your own"
        )

    def _load(self, path: Path) -> None:
        name = scheme_name(str(path))
        if name in BUILT_IN:
            raise InputError(f"--scheme {path}: {name} is a built-in scheme; rename the file")
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"--scheme {path}: {error.strerror}") from None
        module = ModuleType(f"coopnc_scheme_{name}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        try:
            exec(compile(source, path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"--scheme {path}: it failed to load: {describe(error)}") from None
        self._schemes[name] = _function_of(module)
        self.digests[name] = hashlib.sha256(source).hexdigest()


def describe(error: BaseException) -> str:
    """An error in a user's code, with the last line of theirs that it passed through."""
    not_theirs = {"nodes", *sys.stdlib_module_names}
    lines = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in not_theirs
    ]
    theirs = [(file, line) for file, line in lines if file == lines[0][0]]  # not a library's
    place = f" ({Path(theirs[-1][0]).name}, line {theirs[-1][1]})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def _function_of(module: ModuleType) -> Scheme:
    """The function called `scheme`, or else the only generator that the file defines."""
    named = getattr(module, "scheme", None)
    found: list[Scheme] = [named] if callable(named) else [
        value
        for value in vars(module).values()
        if inspect.isgeneratorfunction(value) and value.__module__ == module.__name__
    ]  # fmt: skip
    if len(found) != 1:
        raise InputError(f"--scheme {module.__file__}: it must define `def scheme(frame)`")
    return found[0]

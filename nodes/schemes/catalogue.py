"""The schemes that an ST can run: built in, installed, or files and functions that its user gave.

All are loaded before ST touches the network. The channel only picks among them by name.
"""

import difflib
import hashlib
import inspect
import math
import pickle
import secrets
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from nodes.basics.errors import InputError
from nodes.basics.names import RESERVED_NAMES, FunctionScheme, is_scheme_file, scheme_name
from nodes.protocol.frame import PERSISTENCE, Scheme
from nodes.protocol.messages import FOREVER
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
        for name, scheme in BUILT_IN.items():
            if name in self._schemes and name not in RESERVED_NAMES:
                self.digests[name] = "installed"  # so that no model is taken to cover it
            else:
                self._schemes[name] = scheme
        for item in wanted:
            if isinstance(item, FunctionScheme):
                self._schemes[str(item)] = item.function
                self.digests[str(item)] = item.digest or _function_digest(item)
            elif is_scheme_file(item):
                self._load(Path(item))
            elif item not in self._schemes and Path(f"{item}.py").is_file():
                raise InputError(f"--scheme {item}: unknown scheme; did you mean {item}.py?")
            self.get(scheme_name(item))

    def persistence(self, name: str) -> int:
        tries = getattr(self.get(name), PERSISTENCE, 0)
        return FOREVER if tries == math.inf else int(tries)

    def get(self, name: str) -> Scheme:
        if name in self._schemes:
            return self._schemes[name]
        if name in self._broken:
            raise InputError(f"--scheme {name}: it failed to load: {self._broken[name]}")
        near = difflib.get_close_matches(name.lower(), self._schemes, n=1)
        hint = f" (did you mean {near[0]}?)" if near else ""
        raise InputError(
            f"--scheme {name}: unknown scheme{hint}; "
            f"ST has {', '.join(self._schemes)}, and takes a .py file of your own"
        )

    def _load(self, path: Path) -> None:
        name = scheme_name(str(path))
        if name in RESERVED_NAMES:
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


def pack_functions(schemes: Iterable[str]) -> bytes:
    """The functions among the schemes, for an ST that this process starts. Never for a socket."""
    functions = [scheme for scheme in schemes if isinstance(scheme, FunctionScheme)]
    packed = [(str(scheme), _function_digest(scheme), _pickled(scheme)) for scheme in functions]
    return pickle.dumps(packed) if packed else b""


def unpack_functions(data: bytes) -> list[FunctionScheme]:
    schemes = []
    for name, digest, pickled in pickle.loads(data):
        schemes.append(scheme := FunctionScheme(name))
        scheme.function, scheme.digest = pickle.loads(pickled), digest
    return schemes


def _pickled(scheme: FunctionScheme) -> bytes:
    try:
        return bytes(import_module("cloudpickle").dumps(scheme.function))
    except Exception as error:
        advice = 'use transport="memory"'
        raise InputError(
            f"scheme {scheme}: it cannot be copied to ST ({error}); {advice}"
        ) from None


def _function_digest(scheme: FunctionScheme) -> str:
    """Its code and all that it refers to. Where that cannot be told, no two are the same."""
    source = ""
    with suppress(OSError, TypeError):  # a module's function is pickled by its name alone
        source = inspect.getsource(scheme.function)
    try:
        return hashlib.sha256(_pickled(scheme) + source.encode()).hexdigest()
    except InputError:
        return secrets.token_hex(32)


def describe(error: BaseException) -> str:
    """An error in a user's code, with the last line of theirs that it passed through."""
    not_theirs = {"nodes", "coopnc", *sys.stdlib_module_names}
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
        if (inspect.isgeneratorfunction(value) or PERSISTENCE in getattr(value, "__dict__", ()))
        and value.__module__ == module.__name__
    ]  # fmt: skip
    if len(found) != 1:
        raise InputError(f"--scheme {module.__file__}: it must define `def scheme(frame)`")
    return found[0]

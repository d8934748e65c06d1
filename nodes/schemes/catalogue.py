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
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from nodes.basics.errors import InputError
from nodes.basics.names import (
    RESERVED_NAMES,
    FunctionScheme,
    base_name,
    is_scheme_file,
    parameters_of,
    scheme_files,
    scheme_name,
    source_of,
    with_parameters,
)
from nodes.basics.parameters import PERSISTENCE_KEY, checked_persistence
from nodes.links import Links
from nodes.protocol.frame import PERSISTENCE, Scheme
from nodes.protocol.messages import FOREVER
from nodes.schemes import BUILT_IN
from nodes.schemes.signature import Signature

ENTRY_POINTS = "coopnc.schemes"


class Catalogue:
    def __init__(self, wanted: Iterable[str] = ()) -> None:
        """Load the files among `wanted`, and check every name with its parameters."""
        self.digests: dict[str, str] = {}  # of users' code, by base name; a function's by name too
        self._functions: dict[str, Scheme] = {}  # by base name
        self._ready: dict[str, Scheme] = {}  # by name, with their parameters bound
        self._broken: dict[str, str] = {}
        self._only: dict[str, list[str]] = {}  # by base name, the names that may be asked for
        for entry in entry_points(group=ENTRY_POINTS):
            try:
                self._functions[entry.name] = entry.load()
            except Exception as error:  # one broken package must not stop other schemes
                self._broken[entry.name] = describe(error)
        for name, scheme in BUILT_IN.items():
            if name in self._functions and name not in RESERVED_NAMES:
                self.digests[name] = "installed"  # so that no model is taken to cover it
            else:
                self._functions[name] = scheme
        wanted = list(wanted)
        self.load(wanted)
        for item in wanted:
            self.get(scheme_name(item))

    @classmethod
    def offering(cls, schemes: Sequence[str]) -> "Catalogue":
        """For an ST whose channel chooses the parameters.

        A file that comes with parameters is offered with those alone, so none is silently ignored.
        """
        catalogue = cls()
        catalogue.load(schemes)
        for scheme in schemes:
            catalogue._function(base_name(scheme))
            if is_scheme_file(scheme) and source_of(scheme) not in schemes:
                catalogue._offer_only(scheme_name(scheme))
        return catalogue

    def load(self, schemes: Sequence[str]) -> None:
        """Take in the files and the functions among these."""
        for path in scheme_files(schemes):
            self._load(Path(path))
        for scheme in schemes:
            base = base_name(scheme)
            if isinstance(scheme, FunctionScheme):
                self._functions[base] = scheme.function
                self._ready[str(scheme)] = _bound(scheme, scheme.function, typed=False)
                digest = scheme.digest or _function_digest(scheme)
                self.digests[str(scheme)] = digest
                self.digests.setdefault(base, digest)
            elif base not in self._functions and Path(f"{base}.py").is_file():
                meant = scheme.replace(base, f"{base}.py", 1)
                raise InputError(f"--scheme {scheme}: unknown scheme; did you mean {meant}?")

    def get(self, name: str) -> Scheme:
        """The scheme as a function of the frame alone. No name makes it load anything."""
        base = name.partition(":")[0]
        if base in self._only and name not in self._only[base]:
            raise InputError(
                f"--scheme {name}: ST was started with {', '.join(self._only[base])}; "
                "give the channel the same parameters, or ST the file with none"
            )
        if name not in self._ready:
            self._ready[name] = _bound(name, self._function(base), typed=True)
        return self._ready[name]

    def signature(self, scheme: str) -> Signature:
        return Signature(self._function(base_name(scheme)))

    def persistence(self, name: str, links: Links | None, np: int, ns: int) -> int:
        """PT's further tries at a packet that only ST has: the parameter, else the decorator's."""
        scheme = self.get(name)
        while isinstance(scheme, partial) and not hasattr(scheme, PERSISTENCE):
            scheme = scheme.func
        tries: Any = parameters_of(name).get(PERSISTENCE_KEY, getattr(scheme, PERSISTENCE, 0))
        if callable(tries):
            tries = _chosen(name, tries, links, np, ns)
        return FOREVER if tries == math.inf else int(tries)

    def _offer_only(self, given: str) -> None:
        scheme = _bound(given, self._function(base_name(given)), typed=True)
        name = with_parameters(given, {})
        self._ready[name] = scheme
        self._only.setdefault(base_name(name), []).append(name)

    def _function(self, base: str) -> Scheme:
        if base in self._functions:
            return self._functions[base]
        if base in self._broken:
            raise InputError(f"--scheme {base}: it failed to load: {self._broken[base]}")
        near = difflib.get_close_matches(base.lower(), self._functions, n=1)
        hint = f" (did you mean {near[0]}?)" if near else ""
        raise InputError(
            f"--scheme {base}: unknown scheme{hint}; "
            f"ST has {', '.join(self._functions)}, and takes a .py file of your own"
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
        self._functions[name] = _function_of(module)
        self.digests[name] = hashlib.sha256(source).hexdigest()


@cache
def installed_names() -> frozenset[str]:
    """Those of the entry points that count. None of them is loaded for this."""
    return frozenset(entry_points(group=ENTRY_POINTS).names) - set(RESERVED_NAMES)


def _bound(name: str, function: Scheme, typed: bool) -> Scheme:
    signature = Signature(function)
    try:
        arguments = signature.arguments(parameters_of(name), typed)
    except ValueError as error:
        raise InputError(
            f"--scheme {name}: {error}; {base_name(name)} takes {signature.listed()}"
        ) from None
    return partial(function, **arguments) if arguments else function


def _chosen(
    name: str, choose: Callable[..., object], links: Links | None, np: int, ns: int
) -> float:
    if links is None:
        raise InputError(
            f"scheme {name} chooses its persistence from the links, which needs a newer channel"
        )
    try:
        return checked_persistence(choose(links, np, ns))
    except (Exception, SystemExit) as error:
        raise InputError(f"scheme {name} chose no persistence: {describe(error)}") from None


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
    named: Scheme | None = getattr(module, "scheme", None)
    if callable(named):
        return named
    found: list[Scheme] = [
        value
        for value in vars(module).values()
        if (inspect.isgeneratorfunction(value) or PERSISTENCE in getattr(value, "__dict__", ()))
        and value.__module__ == module.__name__
    ]
    if len(found) != 1:
        raise InputError(f"--scheme {module.__file__}: it must define `def scheme(frame)`")
    return found[0]

"""Copying a scheme that was given as a Python function to ST's process."""

import hashlib
import inspect
import pickle
import secrets
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module

from nodes.basics.errors import InputError
from nodes.basics.names import FunctionScheme


def pack_functions(schemes: Iterable[str]) -> bytes:
    """The functions among the schemes, for an ST that this process starts. Never for a socket."""
    functions = [scheme for scheme in schemes if isinstance(scheme, FunctionScheme)]
    packed = [(str(scheme), function_digest(scheme), _pickled(scheme)) for scheme in functions]
    return pickle.dumps(packed) if packed else b""


def unpack_functions(data: bytes) -> list[FunctionScheme]:
    schemes = []
    for name, digest, pickled in pickle.loads(data):
        schemes.append(scheme := FunctionScheme(name))
        scheme.function, scheme.digest = pickle.loads(pickled), digest
    return schemes


def function_digest(scheme: FunctionScheme) -> str:
    """Its code and all that it refers to. Where that cannot be told, no two are the same."""
    source = ""
    with suppress(OSError, TypeError):  # a module's function is pickled by its name alone
        source = inspect.getsource(scheme.function)
    try:
        return hashlib.sha256(_pickled(scheme) + source.encode()).hexdigest()
    except InputError:
        return secrets.token_hex(32)


def _pickled(scheme: FunctionScheme) -> bytes:
    try:
        return bytes(import_module("cloudpickle").dumps(scheme.function))
    except Exception as error:
        advice = 'use transport="memory"'
        raise InputError(
            f"scheme {scheme}: it cannot be copied to ST ({error}); {advice}"
        ) from None

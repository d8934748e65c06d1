"""The network namespaces of `--tun`. Each is marked as ours, and locked while its run lasts."""

import fcntl
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from nodes.basics.errors import InputError, RunError

Result = TypeVar("Result")

TUN_DEVICE = Path("/dev/net/tun")
NAMESPACES = Path("/var/run/netns")
MARK = "made by coopnc"  # as the alias of a namespace's loopback device
LOOPBACK = 1


@contextmanager
def namespaces(name: str, roles: Iterable[str], instead: str) -> Iterator[None]:
    """Make NAME-ROLE for each role, and remove them afterwards. `instead` are the flags for UDP."""
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,39}", name, re.ASCII):
        raise InputError(f"--tun {name}: a name is up to 40 letters, digits, dots and hyphens")
    with ExitStack() as made:
        try:
            _check_possible()
            with _locked(NAMESPACES.parent, fcntl.LOCK_EX):  # the first mount must not be raced
                for role in roles:
                    made.enter_context(_namespace(f"{name}-{role}"))
        except OSError as error:
            advice = f"UDP forwarding needs no root and no TUN: use {instead}"
            raise InputError(f"--tun {name}: {error.strerror or error}. {advice}") from None
        yield


def inside(namespace: str, work: Callable[[Any], Result]) -> Result:
    """Do some work with the namespace's IPRoute, on a thread that alone moves in there."""
    pyroute2 = import_module("pyroute2")

    def enter() -> Result:
        pyroute2.netns.setns(namespace, flags=0)
        try:
            with pyroute2.IPRoute() as routes:
                return work(routes)
        except pyroute2.NetlinkError as error:
            raise RunError(f"cannot set up the namespace {namespace}: {error}") from None

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(enter).result()


def _check_possible() -> None:
    if sys.platform != "linux":
        raise OSError("it needs Linux")
    if os.geteuid():
        raise OSError("it needs root")
    try:
        TUN_DEVICE.open("r+b", buffering=0).close()
    except OSError as error:
        raise OSError(f"cannot open {TUN_DEVICE} ({error.strerror})") from None


@contextmanager
def _namespace(name: str) -> Iterator[None]:
    netns, path = import_module("pyroute2.netns"), NAMESPACES / name
    if path.exists():
        _check_abandoned(name)
        netns.remove(name)
    try:
        netns.create(name)
        inside(name, lambda routes: routes.link("set", index=LOOPBACK, state="up", ifalias=MARK))
    except (OSError, RuntimeError) as error:
        with suppress(OSError):
            netns.remove(name)
        raise OSError(f"cannot make a namespace ({error})") from None
    with _locked(path, fcntl.LOCK_EX):
        try:
            yield
        finally:
            with suppress(FileNotFoundError):
                netns.remove(name)


def _check_abandoned(name: str) -> None:
    try:
        with _locked(NAMESPACES / name, fcntl.LOCK_EX | fcntl.LOCK_NB):
            alias = inside(
                name, lambda routes: routes.get_links(LOOPBACK)[0].get_attr("IFLA_IFALIAS")
            )
    except BlockingIOError:
        raise InputError(f"--tun: another run is using the namespace {name}") from None
    if alias != MARK:
        raise InputError(f"--tun: the namespace {name} is not from coopnc; choose another name")


@contextmanager
def _locked(path: Path, how: int) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, how)
        yield
    finally:
        os.close(descriptor)

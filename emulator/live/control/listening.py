"""Where the page and the API listen, and how a program on this host reaches a listener."""

import ipaddress
import socket
from contextlib import suppress

from nodes.basics.errors import InputError, RunError
from nodes.net import sockets

_LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def control_socket(address: sockets.Address) -> socket.socket:
    try:
        family, resolved = sockets.resolve(address)
        if not (is_loopback(resolved[0]) or sockets.token()):
            cause = f"beyond loopback the API needs a secret; set {sockets.TOKEN_VARIABLE}"
            raise InputError(f"--control {sockets.show(address)}: {cause}")
        return socket.create_server(resolved, family=family)
    except OSError as error:
        cause = error.strerror.partition(" (while")[0] if error.strerror else str(error)
        raise RunError(f"--control {sockets.show(address)}: cannot listen there: {cause}") from None


def reachable(bound: sockets.Address) -> tuple[str, int]:
    host, port, *_ = bound
    return _LOOPBACK_FOR_WILDCARD.get(host) or host, port


def url_of(address: sockets.Address) -> str:
    return f"http://{sockets.show(address)}/"


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return False

"""A TUN device in a node's namespace. The node itself stays outside, with the channel."""

import fcntl
import os
import struct
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from nodes.basics import limits
from nodes.live.gateways.gateway import Received
from nodes.live.gateways.namespaces import TUN_DEVICE
from nodes.live.gateways.stamps import Tap, open_tap
from nodes.net.port import LARGEST
from nodes.protocol.messages import PR, PT, SR, ST, TUN

ADDRESSES = {PT: "10.77.1.1", PR: "10.77.1.2", ST: "10.77.2.1", SR: "10.77.2.2"}
DEVICE = "coopnc0"
LEAST_MTU = 576
_TUNSETIFF, _TUN_WITH_NO_HEADER = 0x400454CA, 0x1001
_SENT_AND_DROPPED = 11  # among a device's numbers in /proc/net/dev


class Device(NamedTuple):
    """Descriptors, which work from outside the namespace too."""

    packets: int
    statistics: int
    tap: int


def open_device(role: str, packet_size: int, routes: Any) -> Device:
    """In this thread's namespace. With the packet size as its MTU, one IP packet takes one slot."""
    packets = os.open(TUN_DEVICE, os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(packets, _TUNSETIFF, struct.pack("16sH22x", DEVICE.encode(), _TUN_WITH_NO_HEADER))
    with suppress(OSError):  # with a link-local address, IPv6 would send packets by itself
        Path(f"/proc/sys/net/ipv6/conf/{DEVICE}/addr_gen_mode").write_text("1")
    (index,) = routes.link_lookup(ifname=DEVICE)
    routes.addr("add", index=index, address=ADDRESSES[role], prefixlen=24)
    mtu = min(max(packet_size, LEAST_MTU), limits.DATAGRAM)
    routes.link("set", index=index, mtu=mtu, state="up")
    routes.route("add", dst="0.0.0.0/0", oif=index)
    statistics = os.open("/proc/thread-self/net/dev", os.O_RDONLY)
    return Device(packets, statistics, open_tap(DEVICE if role in (PT, ST) else None))


class Tun:
    application, is_local = TUN, False
    refused = forgotten_senders = 0

    def __init__(self, device_for: Callable[[int], Device]) -> None:
        """`device_for` is given the packet size, once the channel has told it."""
        self._device_for = device_for

    def start(self, packet_size: int) -> int:
        device = self._device_for(packet_size)
        self._device, self._statistics, self._tap = (
            device.packets,
            device.statistics,
            Tap(device.tap),
        )
        return self._device

    def receive(self) -> Received | None:
        try:
            packet = os.read(self._device, LARGEST)
        except OSError:
            self._tap.clear()
            return None
        return Received(sender=0, data=packet, stamp=self._tap.stamp_of(packet))

    def send(self, sender: int, data: bytes) -> bool:
        try:
            return bool(os.write(self._device, data))
        except OSError:
            return False

    def overflows(self) -> int:
        lines = os.pread(self._statistics, LARGEST, 0).decode(errors="replace").splitlines()
        counts = {name.strip(): rest for name, _, rest in (line.partition(":") for line in lines)}
        return int(counts[DEVICE].split()[_SENT_AND_DROPPED]) if DEVICE in counts else 0

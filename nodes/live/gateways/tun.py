"""A TUN device in a node's namespace. The node itself stays outside, with the channel."""

import asyncio
import fcntl
import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

from nodes.basics import limits
from nodes.live.gateways.gateway import READS_AT_ONCE, Take
from nodes.live.gateways.namespaces import TUN_DEVICE, inside
from nodes.net.port import LARGEST
from nodes.protocol.messages import PR, PT, SR, ST, TUN

ADDRESSES = {PT: "10.77.1.1", PR: "10.77.1.2", ST: "10.77.2.1", SR: "10.77.2.2"}
DEVICE = "coopnc0"
LEAST_MTU = 576
_TUNSETIFF, _TUN_WITH_NO_HEADER = 0x400454CA, 0x1001
_SENT_AND_DROPPED = 11  # among a device's numbers in /proc/net/dev


class Tun:
    application, is_local = TUN, False

    def __init__(self, name: str, role: str) -> None:
        self._namespace, self._address = f"{name}-{role}", ADDRESSES[role]

    def start(self, packet_size: int, take: Take) -> None:
        """With the packet size as its MTU, one IP packet takes one slot."""
        mtu = min(max(packet_size, LEAST_MTU), limits.DATAGRAM)
        self._device, self._statistics = inside(self._namespace, lambda to: self._open(to, mtu))
        asyncio.get_running_loop().add_reader(self._device, self._read, take)

    def send(self, sender: int, data: bytes) -> bool:
        try:
            return bool(os.write(self._device, data))
        except OSError:
            return False

    def overflows(self) -> int:
        lines = os.pread(self._statistics, LARGEST, 0).decode(errors="replace").splitlines()
        counts = {name.strip(): rest for name, _, rest in (line.partition(":") for line in lines)}
        return int(counts[DEVICE].split()[_SENT_AND_DROPPED]) if DEVICE in counts else 0

    def _open(self, routes: Any, mtu: int) -> tuple[int, int]:
        device = os.open(TUN_DEVICE, os.O_RDWR | os.O_NONBLOCK)
        fcntl.ioctl(
            device, _TUNSETIFF, struct.pack("16sH22x", DEVICE.encode(), _TUN_WITH_NO_HEADER)
        )
        with suppress(OSError):  # with a link-local address, IPv6 would send packets by itself
            Path(f"/proc/sys/net/ipv6/conf/{DEVICE}/addr_gen_mode").write_text("1")
        (index,) = routes.link_lookup(ifname=DEVICE)
        routes.addr("add", index=index, address=self._address, prefixlen=24)
        routes.link("set", index=index, mtu=mtu, state="up")
        routes.route("add", dst="0.0.0.0/0", oif=index)
        return device, os.open("/proc/thread-self/net/dev", os.O_RDONLY)

    def _read(self, take: Take) -> None:
        for _ in range(READS_AT_ONCE):
            try:
                data = os.read(self._device, LARGEST)
            except OSError:
                return
            take(0, data)

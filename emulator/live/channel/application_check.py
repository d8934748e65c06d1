"""Live: check that the nodes' applications fit together, and that no datagram can go round."""

import ipaddress
from collections.abc import Mapping

from emulator.udp.roster import Member
from nodes.basics.errors import InputError
from nodes.protocol.messages import SIDES, STEERED, TUN, Hello

Host = ipaddress.IPv4Address | ipaddress.IPv6Address


def check_applications(members: Mapping[str, Member]) -> None:
    forwarding = {}
    for side, (sender, receiver) in SIDES.items():
        ends = members[sender].hello.application, members[receiver].hello.application
        if len({end and end == TUN for end in ends}) > 1:
            raise InputError(
                f"the {side} flow needs --listen at {sender.upper()} and --target at "
                f"{receiver.upper()}, or --tun at both"
            )
        if ends[0] not in ("", TUN):
            forwarding[side] = members[sender], members[receiver]
    feeds = {
        (side, other)
        for side, (_, forwarder) in forwarding.items()
        for other, (listener, _) in forwarding.items()
        if _reaches(forwarder, listener)
    }
    for side, other in sorted(feeds):
        if (other, side) in feeds:
            way = "" if side == other else f", through the {other} flow"
            target = forwarding[side][1].hello.application
            raise InputError(f"the {side} target {target} forwards back into its own listener{way}")


def check_delay_can_change(hellos: Mapping[str, Hello]) -> None:
    if old := [role.upper() for role, hello in hellos.items() if STEERED not in hello.abilities]:
        raise InputError(f"a change of delay needs a newer coopnc at {' and '.join(old)}")


def _reaches(forwarder: Member, listener: Member) -> bool:
    (target, port), (bound, own_port) = _place(forwarder), _place(listener)
    here, there = _host(forwarder.address[0]), _host(listener.address[0])
    same_host = here == there or (here.is_loopback and there.is_loopback)
    on_its_host = same_host if forwarder.hello.is_local else target in (there, bound)
    return port == own_port and on_its_host and (bound.is_unspecified or bound == target)


def _place(member: Member) -> tuple[Host, str]:
    host, _, port = member.hello.application.rpartition(":")
    return _host(host.strip("[]")), port


def _host(text: str) -> Host:
    host = ipaddress.ip_address(text)
    return getattr(host, "ipv4_mapped", None) or host

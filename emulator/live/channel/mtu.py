"""Live: fit the datagrams to each node's path, and make sure that the largest gets through."""

from emulator.air.script import ask
from emulator.air.set_up import require
from emulator.udp.proxy import Proxy
from nodes.basics.errors import RunError
from nodes.live.records import PIECE
from nodes.net import sockets
from nodes.protocol.datagram import CONTROL
from nodes.protocol.messages import ROLES, STEERED, PathCheck, expect
from nodes.protocol.pieces import largest_within

CHECK_SECONDS = 5


def fit_to_paths(proxy: Proxy, mtu: int | None) -> None:
    """With no `mtu`, each path has its own. An older node is left to IP's fragments."""
    hellos, members = proxy.hellos(), proxy.exchanges.roster.members
    if mtu:
        require(hellos, ROLES, f"this live run has --mtu {mtu}", STEERED)
    for role in (role for role in ROLES if STEERED in hellos[role].abilities):
        member = members[role]
        # A small one first, so that a node which is only slow is not blamed on its path.
        small = PathCheck(mtu=0, padding=b"")
        at_node = expect(PathCheck, proxy.start(CONTROL, ask({role: small})).result()[role])
        path_mtu = mtu or min(sockets.path_mtu(member.address), at_node.mtu)
        member.largest = largest_within(path_mtu)
        full = PathCheck(path_mtu, padding=bytes(min(member.largest, PIECE)))
        try:
            proxy.start(CONTROL, ask({role: full})).result(CHECK_SECONDS)
        except TimeoutError:
            raise RunError(
                f"packets of up to {path_mtu:,} bytes do not get through between the channel and "
                f"{role.upper()}, though small ones do; give a lower --mtu"
            ) from None

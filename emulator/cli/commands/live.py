"""Carry real applications through the four nodes, in real time."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from emulator.cli import flags, live_flags
from emulator.cli.terminal import Terminal
from nodes.basics.errors import InputError
from nodes.basics.parser import fixed_address

EXAMPLES = (
    "--primary 127.0.0.1:5000=127.0.0.1:6000 --secondary :5001=:6001",
    "--tun lab --delay 10ms      # as root; then: ip netns exec lab-pt ping 10.77.1.2",
)
_NODES = {"primary": ("PT", "PR"), "secondary": ("ST", "SR")}


def add_flags(parser: ArgumentParser) -> None:
    for side, (sender, receiver) in _NODES.items():
        parser.add_argument(
            f"--{side}", type=_route, action="append", metavar="LISTEN=TARGET",
            help=f"UDP that reaches {sender} at LISTEN leaves {receiver} for TARGET",
        )  # fmt: skip
    parser.add_argument(
        "--tun",
        metavar="NAME",
        help="carry IP instead, between namespaces NAME-pt, -pr, -st and -sr",
    )
    live_flags.add_live(parser)
    flags.add_scenario(parser, defaults={"scheme": "anc", "packet_size": "1400"})
    flags.add_folder(parser)
    flags.add_capture(parser)
    flags.add_json(parser)


def perform(arguments: Namespace, terminal: Terminal) -> int:
    given = {side: routes for side in _NODES if (routes := getattr(arguments, side))}
    if bool(given) == (arguments.tun is not None):
        raise InputError("give either --primary LISTEN=TARGET (and --secondary), or --tun NAME")
    for side, routes in given.items():
        if len(routes) > 1:
            raise InputError(f"--{side} is given twice; a flow has one listener, for many senders")
    from emulator.live.job import Attachments

    ways = Attachments({side: routes[0] for side, routes in given.items()}, arguments.tun)
    return live_flags.go_live(arguments, ways, terminal)


def _route(text: str) -> tuple[tuple[str, int], tuple[str, int]]:
    listen, equals, target = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text} is not LISTEN=TARGET, such as :5000=127.0.0.1:6000")
    return fixed_address(listen), fixed_address(target)

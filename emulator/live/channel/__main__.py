"""The channel of a live run, as a child process."""

from typing import TYPE_CHECKING

from emulator.runner.channel_process import serve_calls

if TYPE_CHECKING:
    from emulator.udp.proxy import Proxy


def _live_channel(proxy: "Proxy") -> object:
    from emulator.live.channel.slot_loop import LiveChannel

    return LiveChannel(proxy)


if __name__ == "__main__":
    serve_calls(_live_channel)

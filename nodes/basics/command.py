"""What all six commands share: how they parse, fail and stop."""

import argparse
import math
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, NoReturn

from nodes.basics import limits
from nodes.basics.errors import CoopncError, explain, printable
from nodes.basics.version import VERSION

SUPERVISED = "COOPNC_SUPERVISED"  # set for the processes that `coopnc run` starts


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a flag added later would change what they mean.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)
        self.add_argument("--version", action="version", version=f"coopnc {VERSION}")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see --help)\n")

    def add_wait(self, whom: str) -> None:
        self.add_argument(
            "--wait", type=_seconds, default=limits.WAIT_SECONDS, metavar="SECONDS",
            help=f"how long to wait for {whom} (default: %(default)s)",
        )  # fmt: skip


def address(text: str) -> tuple[str, int]:
    """HOST:PORT, where a missing host means loopback."""
    host, _, port = text.rpartition(":")
    try:
        host.encode("idna")
        if 0 <= int(port) < 2**16:
            return host.strip("[]") or "127.0.0.1", int(port)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text} is not HOST:PORT")


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")


def execute(program: str, body: Callable[[], int]) -> NoReturn:
    """Run a command. A failure or a signal becomes one line and an exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin as numpy loads
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, _interrupt)
    if os.environ.get(SUPERVISED):
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        status = body()
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 128 + signal.SIGPIPE
    except (CoopncError, OSError, KeyboardInterrupt) as error:
        status, reason = explain(error)
        notes = "".join(f"; {printable(note)}" for note in getattr(error, "__notes__", ()))
        if not os.environ.get(SUPERVISED):  # the parent reports for all five
            print(
                f"{program}: {'' if status == 130 else 'error: '}{reason}{notes}", file=sys.stderr
            )
    sys.exit(status)


def _interrupt(*_: object) -> None:
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)  # the clean-up is brief; let it finish
    raise KeyboardInterrupt


def _exit_with_parent() -> None:
    """The parent holds our standard input open, and even SIGKILL closes it."""
    os.read(0, 1)
    os._exit(3)

"""Start and stop `coopnc live` for a benchmark."""

import json
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple, cast
from urllib.request import ProxyHandler, build_opener

from timing import COOPNC


class Live(NamedTuple):
    pid: int
    status: Callable[[], Any]


@contextmanager
def live(*flags: object) -> Iterator[Live]:
    with tempfile.TemporaryDirectory() as folder:
        command = [*COOPNC, "live", "--out", folder, *map(str, flags)]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as run:
            try:
                page = _page(cast(IO[str], run.stderr))
                get = build_opener(ProxyHandler({})).open
                get(f"{page}status").close()
                yield Live(run.pid, lambda: json.load(get(f"{page}status")))
            finally:
                run.send_signal(signal.SIGINT)
                printed = run.communicate()[1]
        if run.returncode not in (0, 1):  # 1 may be the verdict's false alarm
            sys.exit(f"{command} failed: {printed}")


def _page(lines: IO[str]) -> str:
    line = ""
    for line in lines:
        if found := re.match(r"the page: (\S+)", line):
            return found[1]
    sys.exit(line)

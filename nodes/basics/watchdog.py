"""Break into a scheme that hangs without yielding, so that the error can name it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

from nodes.basics import limits


@contextmanager
def watchdog(deciding: Callable[[], object]) -> Iterator[None]:
    """Raise TimeoutError inside a decision that outlasts the limit.

    Signals reach the main thread only, and a host program's own alarm is left alone.
    """
    if threading.current_thread() is not threading.main_thread() or any(
        signal.getitimer(signal.ITIMER_REAL)
    ):
        yield
        return
    seen, seconds = None, 0

    def look(_signal: int, frame: FrameType | None) -> None:
        nonlocal seen, seconds
        debugged = any(f.f_globals.get("__name__") == "bdb" for f, _ in walk_stack(frame))
        now = None if debugged else deciding()
        seen, seconds = now, seconds + 1 if now is not None and now is seen else 0
        if seconds >= limits.DECISION_SECONDS:
            raise TimeoutError(f"it never stops: no Send came in {seconds} s")

    previous = signal.signal(signal.SIGALRM, look)
    signal.setitimer(signal.ITIMER_REAL, 1, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)

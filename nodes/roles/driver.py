"""One frame in ST's hands: ask its scheme for each slot, and hold the scheme to the rules."""

import operator
from collections.abc import Iterator

from nodes.basics import limits
from nodes.protocol.frame import Frame, Holdings, Scheme, Send
from nodes.protocol.messages import NO_PACKET, Setup
from nodes.schemes.catalogue import describe

DONE = (0, NO_PACKET, NO_PACKET)


class SchemeError(Exception):
    """What a scheme did wrong. The caller adds the scheme, the frame and the slot."""


class Driver:
    __slots__ = ("_checked", "_frame", "_held", "_np", "_ns", "_sends", "_sent", "pr", "sr")

    def __init__(
        self, scheme: Scheme, number: int, setup: Setup, st: int, pr: int, sr: int
    ) -> None:
        """`st`, `pr` and `sr` are the primary packets known to be at each, a bit a packet."""
        self._np, self._ns = setup.np, setup.ns
        self._held = st
        # PT hands over only when PR or ST has each packet, so PR has all that ST lacks.
        self.pr = Holdings(pr | ~st & ((1 << setup.np) - 1))
        self.sr = Holdings(sr)
        self._frame = Frame(number, setup.np, setup.ns, self.pr, self.sr)
        self._sends = _start(scheme, self._frame)
        self._sent = 0
        self._checked = (-1, 0, 0)

    def step(self, pr_acked: bool, sr_acked: bool) -> tuple[int, int, int]:
        """Learn from the last slot's answers. Return the next (session, primary, secondary)."""
        if pr_acked:
            self.pr.hear(self._sent)
        if sr_acked:
            self.sr.hear(self._sent)
        try:
            send = next(self._sends)
        except StopIteration:
            self._check_finished()
            return DONE
        except (Exception, SystemExit) as error:
            raise SchemeError(f"raised {describe(error)}") from None
        if type(send) is not Send:
            hint = "; did you mean `yield from`?" * isinstance(send, Iterator)
            raise SchemeError(f"yielded {send!r:.60}, which is not a Send{hint}")

        primary, secondary = send
        sent = 0
        if primary is None:
            primary = NO_PACKET
        else:
            if type(primary) is not int:
                primary = _whole(primary)
            if primary < 0 or not self._held >> primary & 1:
                raise SchemeError(f"sent primary packet {primary}, which ST lacks")
            sent = 1 << primary
        if secondary is None:
            secondary = NO_PACKET
        else:
            if type(secondary) is not int:
                secondary = _whole(secondary)
            if not 0 <= secondary < self._ns:
                raise SchemeError(f"sent secondary packet {secondary}, which ST lacks")
            sent |= 1 << self._np + secondary
        if not sent:
            raise SchemeError("sent a slot with no packet in it")
        session = self._frame.session
        if session != 2 and session != 3:
            raise SchemeError(f"set the session to {session!r:.60}; it must be 2 or 3")
        self._sent = sent
        return session, primary, secondary

    def check_progress(self, pr_acks: int, sr_acks: int) -> None:
        """Stop a scheme that gets through again and again, yet teaches the receivers nothing."""
        known = sum(
            side.bits.bit_count() * 2**32 + len(side.undecoded) for side in (self.pr, self.sr)
        )
        known_before, pr_before, sr_before = self._checked
        if known != known_before:
            self._checked = known, pr_acks, sr_acks
            return
        flows = (
            (self._frame.primary, pr_acks - pr_before),
            (self._frame.secondary, sr_acks - sr_before),
        )
        in_vain = [acks for flow, acks in flows if flow.missing]
        if all(acks >= limits.USELESS_ACKS for acks in in_vain):
            cause = "its slots bring nothing new" if in_vain else "all is delivered"
            raise SchemeError(f"never stops: {cause}, and it goes on")

    def _check_finished(self) -> None:
        for side, flow in ("primary", self._frame.primary), ("secondary", self._frame.secondary):
            if flow.missing:
                raise SchemeError(f"stopped early: {side} packet {min(flow.missing)} is missing")


def _start(scheme: Scheme, frame: Frame) -> Iterator[Send]:
    try:
        sends = scheme(frame)
        if isinstance(sends, Send):
            raise TypeError("it returned a Send; write `yield` for `return`")
        return iter(sends)
    except (Exception, SystemExit) as error:
        raise SchemeError(f"did not yield its slots: {describe(error)}") from None


def _whole(number: int) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise SchemeError(f"sent {number!r:.60}, which is not a packet number") from None

"""One frame in ST's hands: ask its scheme for each slot, and hold the scheme to the rules."""

import struct
from collections.abc import Generator, Iterator
from functools import cached_property

from nodes.basics import limits
from nodes.protocol.frame import Frame, Packets, Scheme, Send
from nodes.protocol.holdings import Holdings
from nodes.protocol.messages import COMBINED, NO_PACKET
from nodes.roles.sends import SchemeError, coding_vector
from nodes.schemes.catalogue import describe

BY_PR, BY_SR = 1, 2  # the bits of a slot's acks
Steps = Generator[bytes, int, None]  # acks in, a decision out

decision = struct.Struct("<3h").pack  # session, primary, secondary
DONE = decision(0, NO_PACKET, NO_PACKET)


class Driver:
    def __init__(self, number: int, np: int, ns: int, st: int, pr: int, sr: int) -> None:
        """`st`, `pr` and `sr` are the primary packets known to be at each, a bit a packet."""
        self.vector = (b"", b"")  # of the last combination
        self._counts, self._st = (np, ns), st
        # PT hands over only when PR or ST has each packet, so PR has all that ST lacks.
        self._pr = Holdings(np + ns, pr | ~st & ((1 << np) - 1))
        self._sr = Holdings(np + ns, sr)
        self.frame = Frame(number, np, ns, self._pr, self._sr)
        self._checked: tuple[object, int, int] = (None, 0, 0)

    def steps(self, scheme: Scheme) -> Steps:
        """Send it the last slot's acks, and get the next decision. This is the hottest loop."""
        frame, pr, sr, held = self.frame, self._pr, self._sr, self._st
        np, ns = self._counts
        yield b""
        try:
            for send in _start(scheme, frame):
                sent = 0
                if type(send) is Send:  # one packet, or the XOR of two, needs no vector
                    primary, secondary = send
                    if primary is None:
                        if type(secondary) is int and 0 <= secondary < ns:
                            primary, sent = NO_PACKET, 1 << np + secondary
                    elif type(primary) is int and 0 <= primary < np and held >> primary & 1:
                        if secondary is None:
                            secondary, sent = NO_PACKET, 1 << primary
                        elif type(secondary) is int and 0 <= secondary < ns:
                            sent = 1 << primary | 1 << np + secondary
                if not sent:
                    primary, secondary, sent = self._general(send)
                if (session := frame.session) != 3 and session != 2:
                    raise SchemeError(f"set the session to {session!r:.60}; it must be 2 or 3")
                acks = yield decision(3 if session == 3 else 2, primary, secondary)
                if not sent:
                    self._hear_combination(acks)
                    continue
                if acks & BY_PR:
                    if (new := sent & pr.lacking).bit_count() == 1 and pr.simple:
                        pr.lacking ^= new
                    else:
                        pr.hear(sent)
                if acks & BY_SR:
                    if (new := sent & sr.lacking).bit_count() == 1 and sr.simple:
                        sr.lacking ^= new
                    else:
                        sr.hear(sent)
        except SchemeError:
            raise
        except (Exception, SystemExit) as error:
            raise SchemeError(f"raised {describe(error)}") from None
        self._check_finished()
        while True:
            yield DONE

    def check_progress(self) -> None:
        """Stop a scheme that gets through again and again, yet teaches the receivers nothing."""
        known = self._pr.progress, self._sr.progress
        known_before, pr_before, sr_before = self._checked
        if known != known_before:
            self._checked = known, self._pr.acks, self._sr.acks
            return
        flows = (
            (self.frame.primary, self._pr.acks - pr_before),
            (self.frame.secondary, self._sr.acks - sr_before),
        )
        in_vain = [acks for flow, acks in flows if flow.missing]
        if all(acks >= limits.USELESS_ACKS for acks in in_vain):
            cause = "its slots bring nothing new" if in_vain else "all is delivered"
            raise SchemeError(f"never stops: {cause}, and it goes on")

    @cached_property
    def _held(self) -> tuple[frozenset[int], frozenset[int]]:
        return frozenset(Packets(self._st)), frozenset(range(self._counts[1]))

    def _general(self, send: object) -> tuple[int, int, int]:
        """The two numbers for the wire, and the bits of a Send that is plain after all."""
        self.vector = sides = coding_vector(send, self._held, self._counts)
        terms = [len(side) - side.count(0) for side in sides]
        if not any(terms) or max(terms) > 1 or terms != [side.count(1) for side in sides]:
            return COMBINED, sum(terms), 0
        primary, secondary = (side.find(1) for side in sides)
        bits = (terms[0] and 1 << primary) | (terms[1] and 1 << self._counts[0] + secondary)
        return primary, secondary, bits

    def _hear_combination(self, acks: int) -> None:
        for holdings, bit in (self._pr, BY_PR), (self._sr, BY_SR):
            if acks & bit:
                holdings.hear_combination(b"".join(self.vector))

    def _check_finished(self) -> None:
        for side, flow in ("primary", self.frame.primary), ("secondary", self.frame.secondary):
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

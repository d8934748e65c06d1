"""One frame's scheme, through the paper's Sessions 2 and 3: ask it for each slot, and check it."""

from collections.abc import Generator, Iterator

from nodes.basics import limits
from nodes.protocol.feedback import History
from nodes.protocol.frame import Frame, Scheme, Send
from nodes.protocol.messages import IDLE, NO_PACKET, UNUSED
from nodes.roles.send_check import SchemeError, SendCheck
from nodes.schemes.user_errors import describe

# A slot's session, its primary packet, its secondary packet, and a combination's vector.
Choice = tuple[int, int, int, bytes]
NOTHING_LEFT: Choice = UNUSED, NO_PACKET, NO_PACKET, b""


class Driver:
    def __init__(self, scheme: Scheme, frame: Frame, history: History, check: SendCheck) -> None:
        self.frame, self.history = frame, history
        self.choices = _choices(scheme, frame, history, check)
        self._ranks, self._counted = (-1, -1), 0
        self._in_vain = [0, 0]  # the Acks of PR and SR since either last learnt anything

    def check_progress(self) -> None:
        """Stop a scheme that gets through again and again, yet teaches the receivers nothing."""
        flows, history = (self.frame.primary, self.frame.secondary), self.history
        if (ranks := (flows[0].rank, flows[1].rank)) != self._ranks:
            # What it sent before the news could reach it is no fault of its own.
            self._ranks, self._counted, self._in_vain = ranks, history.slots, [0, 0]
        if history.answered <= self._counted:
            return
        for acks in filter(None, map(history.acks, range(self._counted, history.answered))):
            self._in_vain = [self._in_vain[0] + acks.pr, self._in_vain[1] + acks.sr]
        self._counted = history.answered
        in_vain = [count for count, flow in zip(self._in_vain, flows, strict=True) if flow.missing]
        if all(count >= limits.USELESS_ACKS for count in in_vain):
            cause = "its slots bring nothing new" if in_vain else "all is delivered"
            raise SchemeError(f"never stops: {cause}, and it goes on")


def _choices(
    scheme: Scheme, frame: Frame, history: History, check: SendCheck
) -> Generator[Choice, None, None]:
    """What to send in each slot. Between two of them, ST takes in the answers that are due."""
    sends = _sends_of(scheme, frame)
    try:
        for send in sends:
            primary, secondary, vector = check.content(send)
            if (session := frame.session) not in (2, 3):
                raise SchemeError(f"set the session to {session!r:.60}; it must be 2 or 3")
            if primary == NO_PACKET and secondary == NO_PACKET:
                yield _idle(session, history)
            else:
                yield session, primary, secondary, vector
    except SchemeError:
        raise
    except (Exception, SystemExit) as error:
        raise SchemeError(f"raised {describe(error)}") from None
    if frame.primary.missing or frame.secondary.missing:
        yield from _last_wait(frame, history)


def _idle(session: int, history: History) -> Choice:
    if not history.is_answer_due:
        raise SchemeError("sent a slot with no packet in it, and no answer is due")
    history.note_idle()
    return session + IDLE, NO_PACKET, NO_PACKET, b""


def _sends_of(scheme: Scheme, frame: Frame) -> Iterator[Send]:
    try:
        sends = scheme(frame)
        if isinstance(sends, Send):
            raise TypeError("it returned a Send; write `yield` for `return`")
        return iter(sends)
    except (Exception, SystemExit) as error:
        raise SchemeError(f"did not yield its slots: {describe(error)}") from None


def _last_wait(frame: Frame, history: History) -> Iterator[Choice]:
    """The scheme has returned. Only the answers that are still due can tell if it was too soon."""
    hint = ""
    while frame.primary.missing or frame.secondary.missing:
        if not history.is_answer_due:
            side = "primary" if frame.primary.missing else "secondary"
            number = min(getattr(frame, side).missing)
            raise SchemeError(f"stopped early: {side} packet {number} is missing{hint}")
        hint = "; it returned while answers were due, so go on while `flow.pending` has packets"
        yield _idle(3 if frame.session == 3 else 2, history)

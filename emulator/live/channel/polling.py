"""Live: the scripts that run beside the slots. One takes stock, and one carries replies back."""

from collections import Counter
from collections.abc import Callable

from emulator.air.coordinator import SIDES
from emulator.air.medium import Script
from emulator.live.channel.dispatch import Dispatcher
from emulator.live.measurements import FlowReading
from nodes.basics.errors import PeerError
from nodes.live.records import DELAY_BIN, DROP_REASONS, frame_receipts
from nodes.protocol.messages import Collect, Poll, Replies, Tally, expect


def take_stock(
    dispatcher: Dispatcher, clock: Callable[[], float]
) -> Script[dict[str, FlowReading]]:
    """Verify the frames that are over. Receivers go first, so no more is delivered than offered."""
    delays: dict[str, Counter[int]] = {side: Counter() for side in SIDES}
    while True:
        replies = yield {receiver: Poll(clock(), b"") for _, receiver in SIDES.values()}
        out = {side: expect(Tally, replies[receiver]) for side, (_, receiver) in SIDES.items()}
        replies = yield {SIDES[side][0]: Poll(clock(), out[side].receipts) for side in SIDES}
        into = {side: expect(Tally, replies[sender]) for side, (sender, _) in SIDES.items()}
        for side, flow in dispatcher.flows.items():
            decoded, sent = out[side].receipts, into[side].receipts
            if len(decoded) != len(sent) or len(out[side].delays) % DELAY_BIN.size:
                raise PeerError("a tally is cut short")
            for pair in zip(frame_receipts(decoded), frame_receipts(sent), strict=False):
                dispatcher.verify(side, *pair)
            delays[side].update(dict(DELAY_BIN.iter_unpack(out[side].delays)))
            flow.queued = max(flow.queued, into[side].counts.get("queued", 0))
        if not any(tally.more for tally in out.values()):
            return {
                side: _reading(into[side], out[side], flow.queued - flow.taken, delays[side])
                for side, flow in dispatcher.flows.items()
            }


def _reading(into: Tally, out: Tally, queued: int, delays: Counter[int]) -> FlowReading:
    counts = Counter(into.counts) + Counter(out.counts)
    dropped = Counter(into.dropped) + Counter(out.dropped)
    return FlowReading(
        counts["offered"],
        counts["delivered"],
        {reason: dropped[reason] for reason in DROP_REASONS},
        counts["bytes"],
        counts["packets"],
        queued,
        out.delay_sum,
        delays,
        counts["replies"],
        counts["replies_dropped"],
    )


def carry_replies(waiting: set[str]) -> Script[None]:
    """From the receivers in `waiting`, which may grow meanwhile, to their transmitters."""
    senders = {receiver: sender for sender, receiver in SIDES.values()}
    while receivers := [receiver for receiver in senders if receiver in waiting]:
        waiting.clear()
        replies = yield dict.fromkeys(receivers, Collect())
        pieces = {receiver: expect(Replies, replies[receiver]) for receiver in receivers}
        waiting.update(receiver for receiver, piece in pieces.items() if piece.more)
        if requests := {senders[at]: piece for at, piece in pieces.items() if piece.data}:
            yield requests

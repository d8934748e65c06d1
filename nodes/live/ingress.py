"""Live, at PT and ST: the application's datagrams come in, and its replies go out."""

import numpy as np
from msgspec import to_builtins
from msgspec.structs import replace

from nodes.basics import limits
from nodes.live import records
from nodes.live.delay_line import DelayLine
from nodes.live.node import LiveNode
from nodes.live.send_queue import SendQueue
from nodes.protocol.messages import FLAG, Collect, Poll, Ready, Replies, Tally, Waiting, expect
from nodes.roles.primary import PrimaryBatch
from nodes.roles.role import BatchState

REPLY_OVERHEAD = 200  # about the bytes that Python spends on each reply that waits


class Ingress(LiveNode):
    def _prepare(self) -> None:
        self._queue = SendQueue(self._size, self._timing.queue)
        self._way_out = DelayLine(self._reply, self._timing.delay)
        self._announced = 0
        frame = self._setup.np if self._is_primary else self._setup.ns
        self._plenty = frame * (2 + self._timing.subcarriers // 8)

    def _take(self, sender: int, data: bytes, waited: float) -> None:
        self._queue.offer(sender, data, self._now() - waited)
        self._announce_packets()

    def _announce_packets(self) -> None:
        """A channel that knows of enough for the next few frames needs no word yet."""
        if (
            self._queue.queued > self._announced
            and self._announced - self._queue.taken < self._plenty
        ):
            self._announce()

    def _waiting(self) -> Waiting:
        self._announced = self._queue.queued
        return Waiting(self._announced, False)

    def _restart(self, batch: BatchState, lane: int, first: int, count: int) -> None:
        if isinstance(batch, PrimaryBatch):
            batch.start(lane, count, batch.frame_in(lane).persistence)
        else:
            batch.clear(lane)
        side, packets = self._side(batch), self._queue.take(first, count)
        side.data[lane, :count] = np.frombuffer(packets, FLAG).reshape(
            count, self._setup.packet_size
        )
        side.held[lane, :count] = True
        self._announce_packets()

    def _after_slot(self, batch: BatchState) -> None:
        pass

    def _tally(self, poll: Poll) -> Tally:
        queue, overflows = self._queue, self._application.overflows
        vouched = [queue.vouch(receipt) for receipt in records.frame_receipts(poll.receipts)]
        counts = replace(self._counts, offered=queue.offered + overflows, queued=queue.queued)
        return Tally(
            counts=to_builtins(counts),
            dropped=queue.dropped | {records.KERNEL_BUFFER: overflows},
            delay_sum=0.0,
            delays=b"",
            receipts=b"".join(receipt.packed() for receipt in vouched),
            more=False,
        )

    def _pass_replies(self, request: Collect | Replies) -> Ready:
        self._replies += expect(Replies, request).data
        for sender, data in records.take_replies(self._replies):
            if self._way_out.weight < limits.QUEUE_BYTES:
                self._way_out.put((sender, data), weight=len(data) + REPLY_OVERHEAD)
            else:
                self._counts.replies_dropped += 1
        return Ready()

    def _reply(self, reply: tuple[int, bytes]) -> None:
        sender, data = reply
        if self._application.send(sender, data):
            self._counts.replies += 1
            self._counts.reply_bytes += len(data)
        else:
            self._counts.replies_dropped += 1

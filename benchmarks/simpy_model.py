"""The benchmark job in SimPy: a process for each node, a Store for each mailbox, no sockets.

Usage: python simpy_model.py FRAMES. Prints the frames, their mean size, and the seconds.
"""

import random
import sys
import time
from collections.abc import Generator
from typing import Any, NamedTuple

import simpy

NP, NS, SIZE = 50, 30, 64
LOSS = {"pt": {"pr": 0.5, "st": 0.1, "sr": 0.3}, "st": {"pr": 0.2, "sr": 0.4}}
PRIMARY, SECONDARY = range(NP), range(NP, NP + NS)
Process = Generator[simpy.Event, Any, None]


class Packet(NamedTuple):
    numbers: tuple[int, ...]
    payload: bytes


def xor(a: bytes, b: bytes) -> bytes:
    return (int.from_bytes(a) ^ int.from_bytes(b)).to_bytes(SIZE)


class Network:
    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.random = random.Random(1)
        self.inbox = {node: simpy.Store(env) for node in ("pr", "st", "sr")}
        self.answers = simpy.Store(env)
        self.cache: dict[str, dict[int, bytes]] = {node: {} for node in ("pt", *self.inbox)}
        self.acked: dict[str, set[int]] = {node: set() for node in self.inbox}
        for node in self.inbox:
            env.process(self.listen(node))

    def listen(self, node: str) -> Process:
        cache = self.cache[node]
        while True:
            packet = yield self.inbox[node].get()
            if packet and len(packet.numbers) == 1:
                cache[packet.numbers[0]] = packet.payload
            elif packet:
                known, wanted = packet.numbers[:: 1 if packet.numbers[0] in cache else -1]
                cache[wanted] = xor(packet.payload, cache[known])
            self.answers.put((node, packet is not None))

    def slot(self, sender: str, *numbers: int) -> Process:
        payloads = [self.cache[sender][number] for number in numbers]
        packet = Packet(numbers, xor(*payloads) if len(payloads) == 2 else payloads[0])
        yield self.env.timeout(1)
        for node, loss in LOSS[sender].items():
            self.inbox[node].put(None if self.random.random() < loss else packet)
        for _ in LOSS[sender]:
            node, ack = yield self.answers.get()
            if ack:
                self.acked[node].update(numbers)

    def primary(self) -> Process:
        for number in PRIMARY:
            while number not in self.acked["pr"] and number not in self.acked["st"]:
                yield from self.slot("pt", number)

    def secondary(self) -> Process:
        pr, sr = self.acked["pr"], self.acked["sr"]
        for number in SECONDARY:
            yield from self.slot("st", number)
        for_pr = [number for number in PRIMARY if number not in pr and number in sr]
        for_sr = [number for number in SECONDARY if number not in sr and number in pr]
        while for_pr or for_sr:
            yield from self.slot("st", *for_pr[:1], *for_sr[:1])
            for queue, held in (for_pr, pr), (for_sr, sr):
                if queue and queue[0] in held:
                    queue.pop(0)
        for numbers, held in (PRIMARY, pr), (SECONDARY, sr):
            for number in numbers:
                while number not in held:
                    yield from self.slot("st", number)

    def frames(self, count: int) -> Process:
        flows = ("pt", "pr", PRIMARY), ("st", "sr", SECONDARY)
        for _frame in range(count):
            for packets in self.cache.values():
                packets.clear()
            for acked in self.acked.values():
                acked.clear()
            for sender, _, numbers in flows:
                self.cache[sender].update({n: self.random.randbytes(SIZE) for n in numbers})
            yield self.env.process(self.primary())
            yield self.env.process(self.secondary())
            for sender, receiver, numbers in flows:
                if any(self.cache[receiver][n] != self.cache[sender][n] for n in numbers):
                    raise RuntimeError("a payload was wrong")


def main(frames: int) -> None:
    env = simpy.Environment()
    started = time.perf_counter()
    env.run(env.process(Network(env).frames(frames)))
    print(frames, env.now / frames, time.perf_counter() - started)


if __name__ == "__main__":
    main(int(sys.argv[1]))

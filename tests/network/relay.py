"""A bad network between the nodes and the channel."""

import asyncio
import random
from contextlib import asynccontextmanager

import asyncio_dgram


@asynccontextmanager
async def relay(channel_port, delays):
    """Yields a port for the nodes. `delays(data)` lists, in seconds, when copies are passed on."""
    front = await asyncio_dgram.bind(("127.0.0.1", 0))
    backs, tasks = {}, set()

    def spawn(work):
        tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(tasks.discard)

    async def deliver(stream, data, address, delay):
        await asyncio.sleep(delay)
        await stream.send(data, address)

    def forward(stream, data, address):
        for delay in delays(data):
            spawn(deliver(stream, data, address, delay))

    async def towards_node(back, node):
        while True:
            forward(front, (await back.recv())[0], node)

    async def towards_channel():
        while True:
            data, node = await front.recv()
            if node not in backs:
                backs[node] = await asyncio_dgram.bind(("127.0.0.1", 0))
                spawn(towards_node(backs[node], node))
            forward(backs[node], data, ("127.0.0.1", channel_port))

    spawn(towards_channel())
    try:
        yield front.sockname[1]
    finally:
        for task in list(tasks):
            task.cancel()
        for stream in front, *backs.values():
            stream.close()


def unreliable(seed):
    """Drops 5% of the datagrams, duplicates 5%, and lets others overtake 5%."""
    draw = random.Random(seed)
    return lambda _: draw.choices([[], [0, 0.01], [0.02], [0]], [5, 5, 5, 85])[0]

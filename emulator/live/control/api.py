"""The routes of a live run. docs/live.md lists them."""

import json
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Protocol

from aiohttp import web

from emulator.live.control.guard import guard, refusal
from emulator.live.control.metrics import exposition
from emulator.live.results.live_folder import LiveSummary
from emulator.results.output import Document, as_document, stamped
from nodes.basics import limits
from nodes.basics.errors import CoopncError, InputError, explain

PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class Controlled(Protocol):
    def page(self) -> str: ...
    def panel(self) -> Document: ...
    async def status(self) -> LiveSummary: ...
    async def request(self, given: object) -> Document: ...


@asynccontextmanager
async def serving(run: Controlled, sock: socket.socket, host: str) -> AsyncIterator[None]:
    async def page(_: web.Request) -> web.Response:
        return web.Response(text=run.page(), content_type="text/html")

    async def panel(_: web.Request) -> web.Response:
        return web.json_response(run.panel())

    async def status(_: web.Request) -> web.Response:
        return web.json_response(stamped(as_document(await run.status())))

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(
            body=exposition(await run.status()), headers={"Content-Type": PROMETHEUS_TEXT}
        )

    async def change(request: web.Request) -> web.Response:
        try:
            given = json.loads(await request.read(), object_pairs_hook=_each_once)
        except web.HTTPRequestEntityTooLarge:
            return refusal(413, f"a body may have {limits.BODY_BYTES:,} bytes at most")
        except (ValueError, RecursionError) as error:
            return refusal(400, f"the body is not valid JSON: {error}")
        try:
            return web.json_response({"scenario": await run.request(given)})
        except CoopncError as error:
            return refusal(400 if isinstance(error, InputError) else 503, explain(error)[1])

    app = web.Application(
        middlewares=[guard(host, sock.getsockname()[0])], client_max_size=limits.BODY_BYTES
    )
    pages = {"/": page, "/panel": panel, "/status": status, "/metrics": metrics}
    app.add_routes([*(web.get(*route) for route in pages.items()), web.patch("/scenario", change)])
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # a bad request is its sender's concern
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        await web.SockSite(runner, sock).start()
        yield
    finally:
        await runner.cleanup()


def _each_once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key is set twice")
    return found

"""Repeat a request that Prefect's server turns away because its database is busy.

On SQLite, a request that reads and then writes fails if another wrote in between. The server rolls it back
and answers 503 for the client to try again. Prefect's Python clients do; a click on Run in its UI is lost.
"""

import asyncio
import random
from collections import deque
from collections.abc import Awaitable, Callable, MutableMapping
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]


@dataclass(frozen=True)
class Resending:
    """An ASGI application around another. The answer to the last try goes out, whatever it is."""

    app: App
    tries: int = 12
    first_pause: float = 0.01

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        heard: list[Message] = []
        for attempt in range(self.tries - 1):
            if await self._answered(scope, _replay(heard, receive), send):
                return
            # Requests that met once should not meet again.
            await asyncio.sleep(random.uniform(0, self.first_pause * 2**attempt))
        await self.app(scope, _replay(heard, receive), send)

    async def _answered(self, scope: Message, receive: Receive, send: Send) -> bool:
        busy = False

        async def send_unless_busy(message: Message) -> None:
            nonlocal busy
            if message["type"] == "http.response.start":
                busy = message["status"] == HTTPStatus.SERVICE_UNAVAILABLE
            if not busy:
                await send(message)

        try:
            await self.app(dict(scope), receive, send_unless_busy)  # routing changes the scope
        except Exception:
            if not busy:  # the database's error is raised again after the 503
                raise
        return not busy


def _replay(heard: list[Message], receive: Receive) -> Receive:
    """Give what earlier tries have read of the request, then the rest of it."""
    unread = deque(heard)

    async def next_message() -> Message:
        if unread:
            return unread.popleft()
        heard.append(await receive())
        return heard[-1]

    return next_message

"""Hands requests from Uvicorn to the Flask application without storing their bodies.

A large body stays on the network until a route reads it, which is after the login was checked. A small one is awaited
first, so that a slow client holds none of the threads that serve pages. Nor does a request that waits for a download,
or for an upload to be read.
"""

import asyncio
import contextlib
from typing import Any

from a2wsgi import WSGIMiddleware

SMALL_BODY_BYTES = 256 * 2**10
_PAGE_THREADS = 8
_STREAM_THREADS = 32  # they mostly wait for the network
_DOWNLOAD_THREADS = 16  # they only wait for a job
_STALLED_S = 120.0  # a client that sends nothing for this long is given up
_LINGER_S = 30.0  # how long the rest of a refused body is read; nginx's lingering_time is the same


class Gateway:
    """The ASGI application around a WSGI one."""

    def __init__(self, application: Any) -> None:
        def with_body_end(environ: Any, start_response: Any) -> Any:
            environ["wsgi.input_terminated"] = True  # or Werkzeug takes a body without a stated length for empty
            return application(environ, start_response)

        self._pages = WSGIMiddleware(with_body_end, _PAGE_THREADS)
        self._streams = WSGIMiddleware(with_body_end, _STREAM_THREADS)
        self._downloads = WSGIMiddleware(with_body_end, _DOWNLOAD_THREADS)

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        # WSGI spells X_Forwarded_For and X-Forwarded-For alike, so the first could add to what a proxy wrote.
        scope["headers"] = [(name, value) for name, value in scope["headers"] if b"_" not in name]
        headers, exchange = dict(scope["headers"]), _Exchange(receive, send)
        if b"transfer-encoding" in headers or int(headers.get(b"content-length", 0)) > SMALL_BODY_BYTES:
            await self._streams(scope, exchange.receive, exchange.send)
            return
        try:
            await exchange.await_body()
        except ConnectionError:
            await send({"type": "http.response.start", "status": 408, "headers": [(b"connection", b"close")]})
            await send({"type": "http.response.body"})
        else:
            await self._threads_for(scope["path"])(scope, exchange.receive, send)

    def _threads_for(self, path: str) -> WSGIMiddleware:
        if "/api/downloads/" in path:
            return self._downloads
        return self._streams if "/api/uploads/" in path else self._pages


class _Exchange:
    """One request's messages. A body that breaks off or stalls raises, so that it cannot pass for a whole one."""

    def __init__(self, receive: Any, send: Any) -> None:
        self._receive, self._send = receive, send
        self._body = bytearray()
        self._more = True

    async def await_body(self) -> None:
        while self._more:
            self._body += await self._next()

    async def receive(self) -> Any:
        body = await self._next() if self._more else bytes(self._body)
        return {"type": "http.request", "body": body, "more_body": self._more}

    async def send(self, message: Any) -> None:
        """Send a part of the answer.

        If the request was refused before its body was read, the rest of the body is read and thrown away for a while.
        Closing the connection at once could make the client lose the answer.
        """
        if message["type"] == "http.response.start" and self._more:
            message = {**message, "headers": [*message["headers"], (b"connection", b"close")]}
        elif message["type"] == "http.response.body" and not message.get("more_body"):
            with contextlib.suppress(ConnectionError, TimeoutError):
                async with asyncio.timeout(_LINGER_S):
                    while self._more:
                        await self._next()
        await self._send(message)

    async def _next(self) -> bytes:
        try:
            async with asyncio.timeout(_STALLED_S):
                message = await self._receive()
        except TimeoutError:
            raise ConnectionError("The client stopped sending.") from None
        if message["type"] != "http.request":
            raise ConnectionError("The client went away.")
        self._more = message.get("more_body", False)
        return message.get("body", b"")

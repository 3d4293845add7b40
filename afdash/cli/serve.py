"""`afdash serve`: the dashboard on Uvicorn, which unlike Waitress passes a request on before its body has arrived."""

import argparse
import contextlib
import gc
import os
import signal
import socket
import threading

import uvicorn

from afdash.errors import InputError
from afdash.web.access.login import access_key
from afdash.web.access.streaming import Gateway
from afdash.web.app import create_app
from afdash.web.config import Config

_LAST_REQUESTS_S = 3  # how long a stopping server waits for them


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="any address but the default asks users to sign in")
    parser.add_argument("--port", type=int, default=8050, help="0 picks a free one (default: 8050)")
    parser.add_argument("--demo", action="store_true", help="serve an audience: demo cases only, no login")


def run(args: argparse.Namespace) -> None:
    host = "127.0.0.1" if args.host == "localhost" else args.host
    config = Config.from_environment(host, args.demo)
    app = create_app(config)
    gc.freeze()  # otherwise the garbage collector scans all imported objects again and again, which delays answers
    try:
        sockets = _listening(host, args.port)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {args.port}: {error}. Try another --host or --port."
        ) from error
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    port = sockets[0].getsockname()[1]
    token = f"?token={access_key(config)}" if config.login and not config.password else ""
    print(f"afdash is at {config.origin or f'http://{shown}:{port}'}/{token}", flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # `docker stop` ends it as Ctrl-C does
    settings = uvicorn.Config(
        Gateway(app.server),
        interface="asgi3",
        http="h11",
        ws="none",
        lifespan="off",
        proxy_headers=False,  # the application itself decides whom to believe
        server_header=False,
        log_config=None,
        access_log=False,  # addresses hold the token and the names of files
        timeout_keep_alive=120,  # longer than proxies keep theirs, so that none reuses a closing connection
        timeout_graceful_shutdown=_LAST_REQUESTS_S,
    )
    try:
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run(sockets)
    finally:
        app.server.extensions["afdash"].jobs.close()
    # Python would wait for a request that is still computing. Every write is atomic, so nothing is lost by leaving.
    leave = threading.Timer(_LAST_REQUESTS_S, os._exit, (0,))
    leave.daemon = True
    leave.start()


def _listening(host: str, port: int) -> list[socket.socket]:
    """Open one socket for each address of `host`; "*" stands for all of this machine's."""
    if not 0 <= port <= 65535:
        raise ValueError("a port is from 0 to 65535")
    name = None if host == "*" else host.strip("[]")
    found = socket.getaddrinfo(name, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    sockets = [socket.create_server(at, family=family) for family, at in dict.fromkeys((f[0], f[4]) for f in found)]
    for listener in sockets:  # each connection inherits these two options
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return sockets

"""`afdash serve`: the dashboard on a production WSGI server."""

import argparse
import logging
import signal

import waitress

from afdash import limits
from afdash.errors import InputError
from afdash.web.access.login import access_key
from afdash.web.app import create_app
from afdash.web.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="any address but the default asks users to sign in")
    parser.add_argument("--port", type=int, default=8050, help="0 picks a free one (default: 8050)")
    parser.add_argument("--demo", action="store_true", help="serve an audience: demo cases only, no login")


def run(args: argparse.Namespace) -> None:
    host = "127.0.0.1" if args.host == "localhost" else args.host
    config = Config.from_environment(host, args.demo)
    app = create_app(config)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is normal while a page loads
    try:
        server = waitress.create_server(
            app.server,
            host=host,
            port=args.port,
            threads=8,
            connection_limit=500,
            max_request_body_size=limits.MAX_UPLOAD_BYTES + 1,
        )
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {args.port}: {error}. Try another --host or --port."
        ) from error
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    port = server.effective_listen[0][1] if hasattr(server, "effective_listen") else server.effective_port
    token = f"?token={access_key(config)}" if config.login and not config.password else ""
    print(f"afdash is at {config.origin or f'http://{shown}:{port}'}/{token}", flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # `docker stop` ends it as Ctrl-C does
    try:
        server.run()
    finally:
        app.server.extensions["afdash"].jobs.close()

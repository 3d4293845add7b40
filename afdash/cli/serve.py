"""`afdash serve`: the dashboard on a production WSGI server."""

import argparse

import waitress

from afdash import limits
from afdash.web.app import create_app
from afdash.web.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8050, help="0 picks a free one (default: 8050)")
    parser.add_argument("--demo", action="store_true", help="serve an audience: demo cases only, no login")


def run(args: argparse.Namespace) -> None:
    app = create_app(Config(demo=args.demo))
    server = waitress.create_server(
        app.server, host="127.0.0.1", port=args.port, threads=8, max_request_body_size=limits.MAX_UPLOAD_BYTES
    )
    print(f"afdash is at http://127.0.0.1:{server.effective_port}/", flush=True)
    server.run()

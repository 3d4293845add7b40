"""Checks on every request, so that another web page cannot use the dashboard through its user's browser."""

from urllib.parse import urlsplit

from flask import Flask, Response, request

from afdash.web.config import Config, is_loopback

_LARGEST_REQUEST_BYTES = 16 * 2**20  # the upload route sets its own limit

# The browser itself refuses to load from, or send to, any other host. Plotly's WebGL needs `unsafe-eval`.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def install(server: Flask, config: Config) -> None:
    server.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST_BYTES

    @server.before_request
    def refuse_foreign() -> tuple[dict[str, str], int] | None:
        cause = _foreign(config)
        return ({"error": cause}, 403) if cause else None

    @server.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @server.get("/health")
    def health() -> dict[str, str]:
        return {"status": "ok"}


def _foreign(config: Config) -> str | None:
    host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin", "").lower()
    try:
        hostname = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return "The Host header is malformed."
    if config.local and not (is_loopback(hostname) and is_loopback(request.remote_addr or "")):
        return "This server answers to localhost only. To share it, start it with --host or set AFDASH_ORIGIN."
    if origin and origin not in (config.origin, f"http://{host}", f"https://{host}"):
        return "Requests from other web sites are refused. Behind a reverse proxy, set AFDASH_ORIGIN."
    return None

"""Checks on every request, so that another web page cannot use the dashboard through its user's browser."""

from pathlib import PurePosixPath
from urllib.parse import urlsplit

from flask import Flask, Response, request

from afdash.web.access.addresses import canonical_origin, is_loopback, sign_of_a_proxy
from afdash.web.config import Config

_LARGEST_REQUEST_BYTES = 16 * 2**20  # the upload route sets its own limit

# With these headers, the browser itself refuses to load from, or send to, any other host.
# Tools that drive a browser, such as Playwright, need `unsafe-eval` to wait for an expression.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}

# Flask and Dash take media types from the system. Windows' registry may call a script plain text, and the browser
# would then refuse to run it. So we state the types ourselves.
_STATIC_PATHS = ("/assets/", "/_dash-component-suites/")
_MEDIA_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".html": "text/html",
    ".map": "application/json",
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
        if request.path.startswith(_STATIC_PATHS) and response.status_code in (200, 206, 304):
            response.mimetype = _MEDIA_TYPES.get(PurePosixPath(request.path).suffix, "application/octet-stream")
        return response

    @server.get("/health")
    def health() -> dict[str, str]:
        return {"status": "ok"}


def _foreign(config: Config) -> str | None:
    """Return the reason to refuse the current request, or None if it may pass."""
    host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin", "").lower()
    try:
        hostname = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return "The Host header is malformed."
    if config.local and not (config.login or config.demo) and (sign := sign_of_a_proxy(request)):
        return (
            f"This request came through a proxy, as {sign} shows, but this server has no login. Set AFDASH_ORIGIN to "
            "the address that users see, which turns the login on, and AFDASH_TRUSTED_PROXIES to the proxy's address."
        )
    if config.local and not (is_loopback(hostname) and is_loopback(request.remote_addr or "")):
        return "This server answers to localhost only. To share it, start it with --host or set AFDASH_ORIGIN."
    own = {config.origin, canonical_origin(f"http://{host}"), canonical_origin(f"https://{host}")} - {None}
    if origin and canonical_origin(origin) not in own:
        return "Requests from other web sites are refused. Behind a reverse proxy, set AFDASH_ORIGIN."
    return None

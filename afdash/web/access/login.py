"""Signing in to a shared server: its token or password lets a user in, and a passphrase opens their workspace."""

import hmac
import secrets
import time
from collections import deque
from datetime import timedelta
from typing import Any

from flask import Flask, g, redirect, render_template_string, request, session, url_for

from afdash.errors import InputError, StorageError
from afdash.storage.accounts import SHORTEST_PASSPHRASE, SIGN_IN_S, Accounts
from afdash.support import resources
from afdash.web.access.addresses import client
from afdash.web.access.streaming import SMALL_BODY_BYTES
from afdash.web.config import Config

_OPEN_PATHS = ("/health", "/login", "/assets/icon.svg")
_MOST_FAILURES = 10  # per address, name and minute, in each worker process
_MOST_FAILURES_OF_AN_ADDRESS = 100  # the same, over all names
_FAILURE_COUNTS_S = 60


def access_key(config: Config) -> str:
    return config.password or Accounts(config.home).server_secrets()["token"]


def install(server: Flask, config: Config) -> None:
    accounts, key = Accounts(config.home), access_key(config)
    cookie_key = accounts.server_secrets()["cookie_key"]
    failures: deque[tuple[float, str, str | None]] = deque(maxlen=10_000)
    server.config.update(
        SECRET_KEY=f"{cookie_key}{key}",  # so a new token or password signs everyone out
        SESSION_COOKIE_NAME="afdash",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=config.origin.startswith("https:"),
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=timedelta(seconds=SIGN_IN_S),
    )

    def stamp(owner: str) -> str:
        """Return a value for the cookie that changes when the account's passphrase does."""
        return hmac.new(cookie_key.encode(), accounts.passphrase_hash(owner).encode(), "sha256").hexdigest()

    def attempt(form: Any, whole: bool) -> None:
        """Check the server's key, and if `whole` then also the workspace's passphrase."""
        now, address = time.monotonic(), client(request, config.trusted_proxies)
        # A whole hospital may have one address, so one user's typing errors must not shut out the rest.
        target = form.get("name", "").strip().casefold() if session.get("admitted") else None
        recent = [tried for when, who, tried in list(failures) if who == address and now - when < _FAILURE_COUNTS_S]
        if recent.count(target) >= _MOST_FAILURES or len(recent) >= _MOST_FAILURES_OF_AN_ADDRESS:
            raise InputError("Too many failed attempts. Wait a minute.")
        try:
            if not session.get("admitted") and not hmac.compare_digest(form.get("token", "").encode(), key.encode()):
                raise InputError(f"That is not this server's {'password' if config.password else 'token'}.")
            session["admitted"] = True
            session.setdefault("id", session.get("stamp") or secrets.token_hex(16))
            if whole:
                check = accounts.create if "create" in form else accounts.verify
                owner = check(form.get("name", ""), form.get("passphrase", ""))
                session.update(owner=owner, stamp=stamp(owner))
                session.permanent = True
        except InputError:
            failures.append((now, address, target))
            raise

    @server.before_request
    def require_login() -> Any:
        if session and accounts.is_signed_out(_sign_in_id()):
            session.clear()
        if "owner" in session and hmac.compare_digest(session["stamp"], stamp(session["owner"])):
            g.owner = session["owner"]
        elif request.path in _OPEN_PATHS or (request.path.startswith("/assets/") and request.path.endswith(".css")):
            pass
        elif request.method == "GET" and not request.path.startswith(("/_", "/api/")):
            token = request.args.get("token")
            return redirect(url_for("login", token=token, next=None if token else request.full_path.rstrip("?")))
        else:
            return {"error": "You are signed out. Reload the page to sign in."}, 401
        return None

    @server.route("/login", methods=["GET", "POST"])
    def login() -> Any:
        request.max_content_length = SMALL_BODY_BYTES  # anyone may post here, and a form's files go to disk
        problem, status, destination = "", 200, request.args.get("next", "/")
        try:
            if request.method == "POST":
                attempt(request.form, whole=True)
                own_page = (
                    destination.startswith("/") and destination[1:2] not in ("/", "\\") and destination.isprintable()
                )
                return redirect(destination if own_page else "/")
            if "token" in request.args:
                attempt(request.args, whole=False)
                return redirect(url_for("login"))  # takes the token out of the address bar
        except InputError as error:
            problem, status = str(error), 401
        except StorageError as error:
            problem, status = str(error), 507
        page = render_template_string(
            (resources.ASSETS / "login.html").read_text(encoding="utf-8"),
            problem=problem,
            key_name="" if session.get("admitted") else "password" if config.password else "token",
            name=request.form.get("name", ""),
            shortest=SHORTEST_PASSPHRASE,
        )
        return page, status

    @server.post("/logout")
    def logout() -> Any:
        ended = _sign_in_id()
        session.clear()
        accounts.sign_out(ended)
        return redirect(url_for("login"))


def _sign_in_id() -> str:
    """Return the id that every cookie of one sign-in carries, from entering the token until signing out.

    Cookies from older releases have no id. Those of one account share their stamp, so they are signed out together.
    """
    return session.get("id") or session.get("stamp", "admitted")

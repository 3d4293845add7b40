"""The secrets of a shared server, and the passphrase that guards each user's workspace."""

import contextlib
import hashlib
import logging
import os
import secrets
import time
import unicodedata
from pathlib import Path

from filelock import FileLock
from werkzeug.security import check_password_hash, generate_password_hash

from afdash.errors import InputError
from afdash.io.atomic import cause_of, replacing, saving
from afdash.storage.files import document_bytes, read_document, storing, write_document

VERSION = 1
SHORTEST_PASSPHRASE = 8
SIGN_IN_S = 14 * 24 * 3600  # how long a sign-in lasts
_LONGEST_NAME = 80  # characters
_log = logging.getLogger(__name__)


class Accounts:
    def __init__(self, home: Path) -> None:
        self._folder = home / "access"
        self._signed_out_here: set[str] = set()  # the sign-ins whose end the disk could not record

    def _locked(self) -> FileLock:
        self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        return FileLock(self._folder / "lock")

    def server_secrets(self) -> dict[str, str]:
        """Return the access "token" and the "cookie_key". They are made once and shared by all worker processes."""
        path = self._folder / "secrets.json"
        if not os.path.exists(path):  # otherwise nothing is written, not even a lock, so the disk may be read-only
            fresh = {"token": secrets.token_hex(24), "cookie_key": secrets.token_hex(32)}
            advice = "Set AFDASH_HOME to a folder that afdash can write to, or serve the demo cases with --demo."
            with saving(f"The login's secrets in {self._folder}", advice), self._locked():
                if not path.exists():
                    with replacing(path) as file:
                        file.write(document_bytes("afdash-secrets", VERSION, fresh))
        return read_document(path, "afdash-secrets", VERSION)

    def create(self, name: str, passphrase: str) -> str:
        """Make an account and return its owner id, which names its workspace folder."""
        owner = _owner(name)
        if len(passphrase) < SHORTEST_PASSPHRASE:
            raise InputError(f"A passphrase needs at least {SHORTEST_PASSPHRASE} characters.")
        account = {"name": name.strip(), "hash": generate_password_hash(passphrase)}
        with storing(), self._locked():
            if self._path(owner).exists():
                raise InputError("A workspace of that name exists already. Open it, or choose another name.")
            write_document(self._path(owner), "afdash-account", VERSION, account)
        return owner

    def verify(self, name: str, passphrase: str) -> str:
        """Return the account's owner id, or raise `InputError` if the name or the passphrase is wrong."""
        owner = _owner(name)
        stored = self.passphrase_hash(owner)
        if not (stored and check_password_hash(stored, passphrase)):
            raise InputError("No workspace has that name and passphrase.")
        return owner

    def passphrase_hash(self, owner: str) -> str:
        """Return the stored hash, or an empty text if there is no such account."""
        try:
            return read_document(self._path(owner), "afdash-account", VERSION)["hash"]
        except FileNotFoundError:
            return ""

    def sign_out(self, sign_in_id: str) -> None:
        """Make every copy of a sign-in's cookie invalid, in all worker processes.

        The sign-out is recorded as an empty file, which is kept until the cookie has expired anyway.
        """
        folder = self._folder / "signed-out"
        try:
            folder.mkdir(exist_ok=True)
            (folder / sign_in_id).touch()
        except OSError as error:
            self._signed_out_here.add(sign_in_id)
            _log.warning("A sign-out holds only in this process, and only until it ends, because %s.", cause_of(error))
            return
        for mark in folder.iterdir():
            with contextlib.suppress(OSError):
                if time.time() - mark.stat().st_mtime > 2 * SIGN_IN_S:
                    mark.unlink()

    def is_signed_out(self, sign_in_id: str) -> bool:
        return sign_in_id in self._signed_out_here or (self._folder / "signed-out" / sign_in_id).exists()

    def _path(self, owner: str) -> Path:
        return self._folder / f"user-{owner}.json"


def _owner(name: str) -> str:
    """Return the id for a workspace's name. Letter case and extra spaces make no difference."""
    spelling = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    if not 0 < len(spelling) <= _LONGEST_NAME:
        raise InputError(f"A workspace name needs 1 to {_LONGEST_NAME} characters.")
    return hashlib.sha256(spelling.encode()).hexdigest()[:32]

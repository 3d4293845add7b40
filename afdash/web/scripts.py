"""The ES modules of `assets/`, as the dashboard and a report load them. Both use an import map, and need no bundler."""

import base64
import hashlib
import json
import posixpath
import re

from afdash.support import resources

_IMPORT = re.compile(r'(?<=from ")\.[^"]+\.js(?=")|(?<=import ")\.[^"]+\.js(?=")')


def _modules(entry: str) -> dict[str, str]:
    """Give the text of `entry` and of all that it imports, by their paths inside `assets/`."""
    found: dict[str, str] = {}
    waiting = [entry]
    while waiting:
        if (path := waiting.pop()) not in found:
            found[path] = (resources.ASSETS / path).read_text(encoding="utf-8")
            waiting += [_resolved(path, relative) for relative in _IMPORT.findall(found[path])]
    return found


def _resolved(importer: str, relative: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(importer), relative))


def _import_map(addresses: dict[str, str]) -> str:
    return f'<script type="importmap">{json.dumps({"imports": addresses})}</script>'


def served(entry: str) -> str:
    """Give the tags that fetch all modules at once. Each address ends in a hash, so no old copy outlives an upgrade."""
    addresses = {
        f"/assets/{path}": f"/assets/{path}?v={hashlib.sha256(text.encode()).hexdigest()[:8]}"
        for path, text in _modules(entry).items()
    }
    preloads = "".join(f'<link rel="modulepreload" href="{address}">' for address in addresses.values())
    return f'{_import_map(addresses)}{preloads}<script type="module" src="{addresses[f"/assets/{entry}"]}"></script>'


def embedded(entry: str) -> str:
    """Give tags that hold the modules themselves, for a file that needs nothing beside it."""

    def address(path: str, text: str) -> str:
        text = _IMPORT.sub(lambda relative: _resolved(path, relative[0]), text)  # a data address has no folder
        return f"data:text/javascript;base64,{base64.b64encode(text.encode()).decode()}"

    addresses = {path: address(path, text) for path, text in _modules(entry).items()}
    return f'{_import_map(addresses)}<script type="module">import "{entry}";</script>'

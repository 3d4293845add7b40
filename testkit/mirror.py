"""A local stand-in for PhysioNet, so that no test reaches the network."""

import contextlib
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

DATABASE = "/files/aftdb/1.0.0/"
CHALLENGE = "/files/challenge-2004/1.0.0/"


def site(shared, learning, tests):
    """Return both projects' files by address. `tests` maps a test record's name to the learning record it copies."""
    records = {f"learning-set/{name}": name for name in learning}
    records |= {f"test-set-{name[0]}/{name}": source for name, source in tests.items()}
    database = {"RECORDS": "\n".join(records).encode()}
    for record, source in records.items():
        header = (shared / "aftdb" / f"{source}.hea").read_text()
        database[f"{record}.hea"] = header.replace(source, record[-3:]).encode()
        database[f"{record}.dat"] = (shared / "aftdb" / f"{source}.dat").read_bytes()
    answers = {
        f"top-scores/event-{event}-answers": "".join(
            f"{name}\t{source[0].upper()}\n" for name, source in tests.items() if name[0] == letter
        ).encode()
        for event, letter in ((1, "a"), (2, "b"))
    }
    return project(DATABASE, database) | project(CHALLENGE, answers)


def project(base, files):
    """Return `files` at their addresses below `base`, with the list of checksums that PhysioNet adds."""
    sums = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    return {base + name: content for name, content in {**files, "SHA256SUMS.txt": sums.encode()}.items()}


def site_of(url):
    """Return the value of `AFDASH_PHYSIONET_URL` for the server that `serve` has started."""
    return url.removesuffix(DATABASE)


@contextlib.contextmanager
def serve(files, most_bytes=None, ranges=True):
    """Yield the termination database's address and the list of requested paths. `files` may be changed meanwhile.

    A file given as a number is that HTTP status. The connection breaks after `most_bytes` of any answer. A request for
    the rest of a file is listed as `path@start`, and is answered with the whole file unless `ranges` is true.
    """
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            start = int(self.headers.get("Range", "bytes=0-")[6:-1])
            requests.append(f"{self.path}@{start}" if start else self.path)
            status, content = 200, files.get(unquote(self.path), 404)
            if isinstance(content, int):
                status, content = content, b""
            elif start and ranges:
                status, content = 206 if start < len(content) else 416, content[start:]
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(content[:most_bytes])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{DATABASE}", requests
        finally:
            server.shutdown()

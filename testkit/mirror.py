"""A local stand-in for PhysioNet, so that no test reaches the network."""

import contextlib
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

DATABASE = "/files/aftdb/1.0.0/"
CHALLENGE = "/files/challenge-2004/1.0.0/"


def site(shared, learning, tests):
    """The files of both projects by address. `tests` maps a test record's name to the learning record it copies."""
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
    files = {}
    for base, project in ((DATABASE, database), (CHALLENGE, answers)):
        sums = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in project.items())
        files |= {base + name: content for name, content in {**project, "SHA256SUMS.txt": sums.encode()}.items()}
    return files


@contextlib.contextmanager
def serve(files):
    """Yields the database's address and the list of requested paths. `files` may be changed meanwhile."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            content = files.get(self.path, b"")
            self.send_response(200 if self.path in files else 404)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{DATABASE}", requests
        finally:
            server.shutdown()

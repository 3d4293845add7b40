"""Speaks to the dashboard's routes as its scripts do, without a browser."""

import json

import numpy as np


def decoded(frame):
    size = int.from_bytes(frame[:4], "little")

    def revive(value):
        if "$array" not in value:
            return value
        dtype, start, count = value["$array"]
        assert (4 + size + start) % 8 == 0
        return np.frombuffer(frame, f"<{dtype}", count, 4 + size + start)

    return json.loads(frame[4 : 4 + size], object_hook=revive)


class Client:
    def __init__(self, server):
        self.server = server
        self.http = server.test_client()

    def upload(self, files, **query):
        batch = self.http.post("/api/uploads").json["batch"]
        for name, content in files.items():
            assert self.http.put(f"/api/uploads/{batch}", query_string={"name": name}, data=content).status_code == 200
        return self.http.post(f"/api/uploads/{batch}/finish", query_string=query)

    def page(self, path, **view):
        """The page's layout as text."""
        return json.dumps(self.live("page", view, args={"path": path})["props"], ensure_ascii=False)

    def live(self, name, view, **fields):
        """A live answer, decoded without the dashboard's script."""
        response = self.http.post(f"/_live/{name}", json={"view": view, **fields}, buffered=True)
        return response.json if response.is_json else decoded(response.data)["answer"]

    def settings(self, **view):
        return self.http.post("/api/downloads/settings", json={"view": view})

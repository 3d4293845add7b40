"""A batch whose Dask cluster goes away."""

import contextlib
import csv
import select
import socket
import threading

import pytest

from afdash.analysis import parallel
from afdash.cli import batch
from afdash.cli.main import main
from testkit.files import write_waves

distributed = pytest.importorskip("distributed")


class Network:
    """Relays connections to a port until it is "cut", which hangs up, or "silent", which does not."""

    def __init__(self, port):
        self.port, self.state = port, "working"
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.relay, daemon=True).start()

    def relay(self):
        peers, opened = {}, [self.listener]
        while self.state != "cut":
            for end in select.select([self.listener, *peers] if self.state == "working" else [], [], [], 0.02)[0]:
                if end is self.listener:
                    near, far = end.accept()[0], socket.create_connection(("127.0.0.1", self.port))
                    peers |= {near: far, far: near}
                    opened += [near, far]
                    continue
                data = b""
                with contextlib.suppress(OSError):
                    peers[end].sendall(data := end.recv(2**16))
                if not data:
                    peers.pop(end).shutdown(socket.SHUT_WR)
        for end in opened:
            end.close()


@pytest.mark.parametrize(("loss", "words"), [("cut", "was lost"), ("silent", "was lost"), ("workers", "no worker")])
def test_a_lost_cluster_gives_a_message_and_the_finished_rows_stay(afdash, tmp_path, monkeypatch, capsys, loss, words):
    for number in range(5):
        write_waves(tmp_path / "in" / f"{loss}{number}.csv", 6)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        network = Network(cluster.scheduler.port)

        def lose_after_one(_share, message):
            if message.startswith("1 of"):
                monkeypatch.setattr(parallel, "_NO_WORKERS_S" if loss == "workers" else "_SILENT_S", 0.3)
                monkeypatch.setattr(parallel, "_CLOSE_S", 0.1)
                if loss == "workers":
                    cluster.sync(cluster.workers[0].close)
                else:
                    network.state = loss

        monkeypatch.setattr(batch, "show_progress", lose_after_one)
        command = ["batch", str(tmp_path / "in"), "--method", "welch", "--output", str(tmp_path / "table.csv")]
        try:
            assert main([*command, "--scheduler", network.address]) == 2
        finally:
            network.state = "cut"
    monkeypatch.undo()
    message = capsys.readouterr().err
    with open(tmp_path / "table.partial.csv", encoding="utf-8-sig") as file:
        finished = [row["status"] for row in csv.DictReader(file)].count("analysed")
    assert 1 <= finished < 5 and words in message and f"Finished: {finished} of 5" in message
    assert afdash(*command, "--workers", 0)["resumed"] == finished

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from testkit.mirror import serve, site_of


def test_the_health_check_asks_the_server_itself_and_no_proxy():
    dockerfile = (Path(__file__).parents[1] / "Dockerfile").read_text()
    _, option, code = json.loads(re.search(r"^HEALTHCHECK .*? CMD (.*)", dockerfile, re.MULTILINE)[1])
    files = {"/health": b"{}"}
    with serve(files) as (server, asked), serve({}) as (proxy, relayed):
        assert "http://127.0.0.1:8050" in code
        command = [sys.executable, option, code.replace("http://127.0.0.1:8050", site_of(server))]
        environment = {**os.environ, "http_proxy": site_of(proxy), "no_proxy": "", "NO_PROXY": ""}
        healthy = subprocess.run(command, env=environment, capture_output=True)
        files["/health"] = 500
        failing = subprocess.run(command, env=environment, capture_output=True)
    assert (healthy.returncode, failing.returncode, asked, relayed) == (0, 1, ["/health"] * 2, [])

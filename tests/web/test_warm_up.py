import subprocess
import sys


def test_warming_up_ends_with_the_server_and_leaves_its_work_unfinished(tmp_path, monkeypatch):
    monkeypatch.setenv("AFDASH_HOME", str(tmp_path))
    subprocess.run([sys.executable, "-m", "afdash.web.warm_up"], input=b"", check=True)
    assert len(list(tmp_path.glob("cache/*"))) < 5

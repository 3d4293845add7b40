import json

import pytest

from afdash.cli.main import main


@pytest.fixture
def afdash(capsys):
    """Run a command in this process and return the JSON document that it prints."""

    def run(*words):
        code = main([*map(str, words), "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return run

"""A user's install holds what afdash needs to run, and no tool for developing it."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def names(requirements):
    return {re.match(r"[\w.-]+", line).group().lower().replace("_", "-") for line in requirements}


def pins(file):
    return [line for line in (ROOT / file).read_text().splitlines() if "==" in line]


def test_a_plain_install_brings_no_test_or_development_tool():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    tools = names(extras["test"] + extras["dev"]) - {"afdash"}
    assert "pytest" in tools and tools <= names(pins("requirements-dev.txt"))
    assert tools & names(pins("requirements.txt")) == set()


def test_the_tests_run_on_the_versions_that_users_get():
    def versions(file):
        return {line.partition(" ;")[0] for line in pins(file)}

    assert versions("requirements.txt") <= versions("requirements-dev.txt")

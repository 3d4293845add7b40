"""The examples in the manual run, and its links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import pytest

import afdash
from afdash.cli.main import COMMANDS, _parse, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGE = ROOT / "afdash"
ARCHITECTURE = ROOT / "docs" / "architecture.md"
REFERENCE = ROOT / "docs" / "command-line-and-api.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(page):
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("afdash"):
                yield shlex.split(line, comments=True)[1:]


def test_the_reference_examples_run_in_order(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for words in commands(REFERENCE):
        assert main(words) == 0, (words, capsys.readouterr().err)
        output = capsys.readouterr().out
        assert json.loads(output) if "--json" in words else output
    namespace = {}
    for page in PAGES:
        for block in blocks(page, "python"):
            exec(compile(block, str(page), "exec"), namespace)
    assert {words[0] for words in commands(REFERENCE) if words} >= {"df", "ecgi", "termination"}
    assert namespace["welch"].df_hz == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_commands_exist_and_links_resolve(page):
    """Commands on the other pages name the reader's own files, so they are parsed rather than run."""
    assert all(callable(_parse(words).run) for words in commands(page))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_command_and_public_name():
    text = REFERENCE.read_text(encoding="utf-8")
    assert all(getattr(afdash, name) for name in afdash.__all__)
    assert [name for name in (*afdash.__all__, *COMMANDS) if not re.search(rf"`(afdash )?{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_source_paths_that_a_page_names_exist(page):
    """They count from the checkout or from the package. Paths in a user's home or in a database are neither."""
    tops = {path.name for folder in (ROOT, PACKAGE) for path in folder.iterdir() if path.is_dir()}
    paths = re.findall(r"`(\.?\w+/[\w./-]*)`", page.read_text(encoding="utf-8"))
    own = [path for path in paths if path.split("/")[0] in tops or path.endswith(".py") or page == ARCHITECTURE]
    assert [path for path in own if not ((ROOT / path).exists() or (PACKAGE / path).exists())] == []


def test_the_architecture_page_leads_to_every_feature():
    folders = {path.parent.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/*.py") if path.stem != "__init__"}
    features = {folder for folder in folders if len(folder.parts) == 1 or folder.parent.name in ("analysis", "pages")}
    text = ARCHITECTURE.read_text(encoding="utf-8")
    assert sorted(str(folder) for folder in features if f"`{folder.as_posix()}/" not in text) == []

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from testkit.evidence import page
from testkit.evidence.intervals import share
from testkit.evidence.records import Data, MissingDataError

ROOT = Path(__file__).parents[2]


def test_the_readme_has_the_headlines_that_the_validation_wrote():
    headlines = page.read_headlines(ROOT)
    assert headlines and page.block(ROOT / "README.md", "headlines") == page.headline_table(headlines)
    for section, rows in headlines.items():
        tables = page.block(ROOT / page.PAGE, section)
        assert all(f"| {figure} |" in tables and baseline.split(": ")[-1] in tables for _, figure, baseline, *_ in rows)


def test_the_page_shows_the_stored_studies_and_the_command_says_what_it_skipped(tmp_path):
    words = ["--print", "--shared", tmp_path, "marques", "cabasson", "catheter"]
    command = [sys.executable, "-X", "utf8", "-m", "validation", *words]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=True).stdout
    for section in ("marques", "cabasson"):
        assert page.block(ROOT / page.PAGE, section) in printed, f"run: python -m validation {section}"
    assert "All of catheter" in printed and "afdash fetch iafdb" in printed


def test_a_section_replaces_only_itself_and_a_headline_must_beat_its_baseline(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / page.PAGE).write_text("Prose\n<!-- a -->\nold\n<!-- /a -->\n<!-- b -->\nkept\n<!-- /b -->\n")
    (tmp_path / "README.md").write_text("<!-- headlines -->\n<!-- /headlines -->\n")
    found, near, far = (share([number < right for number in range(20)], range(20)) for right in (19, 16, 10))
    table = page.Table(("Right",), [(found,)], "20 patients", "the majority", "no")
    claims = [
        page.Headline("clear", found, far, "majority", "no"),
        page.Headline("lucky", found, near, "majority", "no"),
    ]
    page.write_section(tmp_path, "a", [table, *claims], ["something"])
    written, readme = page.block(tmp_path / page.PAGE, "a"), (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "| 95% (75–100) |" in written and "Skipped: something" in written and "old" not in written
    assert page.block(tmp_path / page.PAGE, "b") == "kept"
    assert "| clear | 95% (75–100) | majority: 50% | 20 patients | no |" in readme and "lucky" not in readme


def test_records_are_found_among_the_downloads_and_the_missing_are_named(tmp_path):
    downloads = tmp_path / "databases" / "iafdb" / "nested"
    downloads.mkdir(parents=True)
    for name in ("iaf1_afw", "iaf8_svc"):
        (downloads / f"{name}.hea").touch()
    data = Data(tmp_path / "absent", tmp_path)
    assert [record.patient for record in data.records("iafdb", ("iaf1_afw", "iaf2_afw"))] == ["iaf1"]
    assert "afdash fetch iafdb/iaf2_afw" in data.skipped[0]
    assert len(Data(tmp_path / "absent", tmp_path, every_record=True).records("iafdb", ("iaf1_afw",))) == 2
    shutil.rmtree(downloads)
    with pytest.raises(MissingDataError, match="afdash fetch iafdb"):
        data.records("iafdb", ("iaf1_afw",))

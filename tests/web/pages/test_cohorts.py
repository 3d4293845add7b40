import csv
import json
import math
import shutil

import numpy as np
import openpyxl
from playwright.sync_api import expect

from afdash.analysis.cohort.row import CohortRow, MethodCells
from afdash.catheters.rate import CatheterRate, ChannelRate
from afdash.cli.main import main
from afdash.web.figures.base import packed
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.cohorts.figures import catheter_figure, catheter_note
from testkit.browser import Dashboard, Server


def test_a_cohort_of_real_ecgs_and_one_broken_file(browser, shared, tmp_path, capsys):
    folder = shutil.copytree(shared / "chapman", tmp_path / "cohort", copy_function=shutil.copyfile)
    folder.chmod(0o700)
    (folder / "ward").mkdir()
    (folder / "ward" / "=broken.edf").write_bytes(b"not an EDF file" * 30)
    with Server(tmp_path / "server") as server:  # of its own: the cohort is all that a workspace holds
        tab = Dashboard(browser, server.url)
        page = tab.page
        page.goto(f"{server.url}/cohorts?methods=four-lms-mod&four-lms-mod.step_hz=0.01&four-lms-mod.high_hz=20")
        expect(page.locator(".ag-cell.simulated").first).to_be_visible()
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Add a folder").click()
        chooser.value.set_files(folder)

        headline = page.locator("#cohorts-headline")
        page.evaluate("afdash.set({edited: true})")  # a request that overtakes a poll must not freeze the table
        expect(headline).to_contain_text("of 50 recordings analysed so far")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator(".job.cancelled")).to_be_visible()
        expect(headline).to_contain_text("so far")
        page.get_by_role("button", name="Run again").click()
        expect(page.locator(".job.running")).to_be_visible()
        page.evaluate("afdash.set({methods: ['auto'], parameters: {}})")  # the slow method only left time to cancel
        expect(headline).to_contain_text("50 recordings, of which", timeout=200_000)
        expect(headline).to_contain_text("1 file could not be analysed")

        with open(tab.download(page.get_by_title("Save the table").first), encoding="utf-8-sig") as file:
            rows = {row["recording"]: row for row in csv.DictReader(file)}
        assert [row["status"] for row in rows.values()] == ["analysed"] * 50 + ["failed"]
        assert "not an EDF" in rows["ward/=broken.edf"]["error"]
        with open(tab.download(page.get_by_title("Save the table").last), "rb") as file:
            assert [row[0] for row in openpyxl.load_workbook(file)["Cohort"].values] == ["recording", *rows]

        fastest = max(rows.values(), key=lambda row: float(row["auto_df_hz"] or 0))
        main(["df", str(folder / f"{fastest['recording']}.hea"), "--json"])
        assert json.loads(capsys.readouterr().out)["methods"]["auto"]["df_hz"] == float(fastest["auto_df_hz"])
        heading = page.get_by_role("columnheader", name="DF", exact=True)
        for order in ("ascending", "descending"):
            heading.click()
            expect(heading).to_have_attribute("aria-sort", order)
        top = page.locator('.ag-row[row-index="0"] [col-id="recording"]')
        expect(top).to_have_text(fastest["recording"])
        top.click()
        expect(page.locator("#bar-recording")).to_contain_text(fastest["recording"])
        expect(page.locator("#maps-headline")).to_contain_text(f"{float(fastest['auto_df_hz']):.1f} Hz")

        page.go_back()
        expect(heading).to_have_attribute("aria-sort", "descending")
        heading.click()  # back to the order of the files
        expect(top).to_have_text(next(iter(rows)))
        top.focus()
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Enter")
        expect(page.locator("#bar-recording")).to_contain_text(list(rows)[1])
        tab.settle().page.context.close()
    assert tab.problems == []


def test_skin_against_catheter():
    def row(name, skin_hz, catheter_hz):
        catheters = catheter_hz and CatheterRate((ChannelRate("CS", catheter_hz, 0.5),))
        return CohortRow(name, rhythm="fibrillation", methods={"auto": MethodCells(skin_hz)}, catheters=catheters)

    rows = [row("<b>a</b>", 5.2, 5.0), row("b", 6.0, 7.0), row("no catheter", 6.0, None), row("no rate", math.nan, 5.0)]
    (trace,) = catheter_figure(rows, ["auto"], LIGHT)["data"]
    assert trace["text"] == ["&lt;b&gt;a&lt;/b&gt;", "b"]
    assert trace["x"] == packed(np.array([5.0, 7.0]))
    assert "1 of 2 lie in the band" in catheter_note(rows, "auto") and "-0.40 Hz" in catheter_note(rows, "auto")

"""The built wheel, installed away from the checkout, serves every page, and axe-core finds nothing serious."""

import subprocess
import sys

from axe_playwright_python.sync_playwright import Axe

from afdash.web.app import PAGES
from testkit.browser import Dashboard, Server
from testkit.wheel import install_wheel


def serious_findings(page, **options):
    violations = Axe().run(page, options={"resultTypes": ["violations"], **options}).response["violations"]
    serious = [found for found in violations if found["impact"] in ("serious", "critical")]
    return [f"{page.url}: {found['id']} at {node['html'][:200]}" for found in serious for node in found["nodes"][:3]]


def test_the_wheel_serves_every_page_accessibly(browser, tmp_path, monkeypatch):
    install_wheel(tmp_path / "site")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assets = subprocess.check_output(
        [sys.executable, "-c", "from afdash.support.resources import *; print(ASSETS)"], text=True
    )
    assert assets.startswith(str(tmp_path))
    findings = []
    with Server(tmp_path / "home") as server:
        dashboard = Dashboard(browser, server.url).open("/recordings")
        for page in PAGES:
            tab = dashboard.go(page.title).page
            assert tab.locator("#page .card").count() and not tab.inner_text("#page-error"), page.title
            assert not tab.locator(".job.failed, .toast.bad").count(), page.title
            findings += serious_findings(tab)
            tab.evaluate("document.documentElement.dataset.theme = 'dark'")
            findings += serious_findings(tab, runOnly=["color-contrast"])
            tab.evaluate("document.documentElement.dataset.theme = 'light'")
        dashboard.page.context.close()
    assert findings + dashboard.problems == []

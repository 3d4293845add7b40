"""What the dashboard relies on in Dash and Plotly without their promise. An upgrade that changes it fails here."""

import re

from afdash.support.resources import ASSETS

SOURCES = {path.relative_to(ASSETS).as_posix(): path.read_text("utf-8") for path in ASSETS.rglob("*.*")}


def users_of(pattern, suffix=".js"):
    return {name for name, text in SOURCES.items() if name.endswith(suffix) and re.search(pattern, text)}


def test_one_script_knows_of_dash_and_one_of_plotlys_insides():
    assert users_of(r"\b_?dash[-_A]") == {"common/dash.js"}
    assert users_of(r"\._[a-z]") == {"common/pictures/plotly.js"}
    assert users_of(r"window\.fetch|_dash-", "") == set()


def test_every_class_of_dash_that_is_styled_or_repaired_still_exists(dashboard):
    named = {found for text in SOURCES.values() for found in re.findall(r"\.(dash-[\w-]+)", text)}
    present = set()
    for path in ("/", "/lab"):
        page = dashboard.open(path).page
        present |= {name for name in named if page.locator(f".{name}").count()}
    assert len(named) > 3 and named - present == set()


def test_bound_controls_are_found_by_their_ids(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead").page
    script = "async () => (await import('/assets/common/dash.js')).boundControls().map(({ name }) => name)"
    assert {"rec", "methods", "low", "with", "map.segment"} <= set(page.evaluate(script))

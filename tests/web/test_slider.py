"""The live slider, by mouse and keyboard, on a page of its own."""

import pytest

from afdash.web.live.markup import markup
from afdash.web.parts import ui


@pytest.fixture
def page(dashboard):
    page = dashboard.open("/no-such-page").page
    sliders = [ui.slider("Range", (0, 10), 0.5, 2, 8, id="range"), ui.slider("Count", (1, 40), 1, 20, id="count")]
    page.evaluate(
        "(html) => { document.querySelector('#tray').insertAdjacentHTML('beforebegin', html) }", markup(sliders)
    )
    page.evaluate("window.heard = []; document.addEventListener('slid', ({detail}) => heard.push(detail))")
    return page


def test_the_pointer_takes_the_nearer_end_and_the_ends_never_cross(page):
    box = page.locator("#range .slider-track").bounding_box()

    def at(value):
        return box["x"] + 8 + (box["width"] - 16) * value / 10, box["y"] + box["height"] / 2

    page.mouse.click(*at(6.1))
    page.mouse.move(*at(2))
    page.mouse.down()
    page.mouse.move(*at(9))
    page.mouse.up()
    page.keyboard.press("ArrowLeft")
    assert page.evaluate("heard") == [[2, 6], [6, 6], [5.5, 6]]


def test_what_is_typed_counts_only_if_the_slider_can_take_it(page):
    box, refusals = page.get_by_role("spinbutton", name="Count"), []
    for text in ("999", "", "7.4", "7", "-3"):
        box.fill(text)
        box.press("Enter")
        refusals.append(page.locator(".field-error").all_inner_texts())
    refused = ["Enter a whole number from 1 to 40."]
    assert page.evaluate("heard") == [[7]] and refusals == [refused, [], refused, [], refused]

"""`afdash.plot` gives what the dashboard draws."""

import json

import numpy as np
import plotly.graph_objects as go
import plotly.io as pio
import pytest

import afdash
from afdash.storage.demos import demo_recording
from afdash.web.app import create_app
from afdash.web.config import Config
from afdash.web.figures.as_plotly import scene_figure
from afdash.web.figures.scene import Scene
from afdash.web.pages.maps.answers import main_picture
from afdash.web.parts.methods import method_maps
from afdash.web.plot import _unpacked
from testkit.holters import paroxysmal
from testkit.recordings import fibrillation

METHODS = ("welch", "fft-raw")


def drawn(figure):
    """The traces that carry data; the page also marks its selected lead."""
    return json.loads(pio.to_json({"data": [trace for trace in figure.data if trace.meta != "decoration"]}, False))


@pytest.mark.parametrize("demo", ["demo-la-rotor", "demo-twelve-lead", "demo-terminating"])
def test_a_df_result_is_drawn_as_on_the_maps_page(demo, tmp_path):
    services = create_app(Config(tmp_path, demo=True)).server.extensions["afdash"]
    view = services.view({"rec": demo, "methods": METHODS, "duration_s": 5})
    picture = main_picture(view, method_maps(view, METHODS)[0])
    on_page = go.Figure(_unpacked(scene_figure(picture) if isinstance(picture, Scene) else picture))
    figure = afdash.plot(afdash.analyse_df(view.recording, view.settings, cache=services.cache))
    assert drawn(figure)["data"] and drawn(figure) == drawn(on_page)
    assert figure.layout.title.text == "Simulated"
    assert figure.layout.coloraxis == on_page.layout.coloraxis


def test_the_figure_holds_the_rates_as_arrays():
    result = afdash.analyse_df(fibrillation(), afdash.Settings(("welch",)))
    assert afdash.plot(result).layout.title.text is None
    np.testing.assert_allclose(afdash.plot(result).data[0].y, result.methods["welch"].lead_df_hz, rtol=1e-6)


def test_ecgi_is_drawn_on_the_atria():
    result = afdash.analyse_ecgi(demo_recording("demo-la-rotor"), cache=afdash.Cache.default())
    (chance,) = afdash.plot(result).select_traces({"name": "Chance right"})
    np.testing.assert_allclose(chance.intensity, result.to_json()["lr"]["chance_right"], atol=1e-3)
    assert repr(result).startswith("<EcgiResult: 128 leads, 2000 nodes. The fastest")


def test_termination_is_drawn_at_its_rate_and_probability():
    result = afdash.analyse_termination(demo_recording("demo-terminating"), cache=afdash.Cache.default())
    points = [(*trace.x, *trace.y) for trace in afdash.plot(result).data if len(trace.x) == 1]
    assert points == [pytest.approx((result.to_json()["atrial_rate_hz"], result.probability), abs=0.01)]
    assert repr(result).startswith(f"<TerminationResult: {result.verdict}, probability of stopping 0.")


def test_episodes_are_drawn_as_a_timeline():
    result = afdash.analyse_episodes(paroxysmal(), cache=afdash.Cache.default())
    (band,), (rates,) = (afdash.plot(result).select_traces({"name": name}) for name in ("AF", "Atrial rate"))
    assert list(zip(band.base, band.x, strict=True)) == [(found.start_s, found.duration_s) for found in result.episodes]
    assert {found.df_hz for found in result.episodes} <= set(rates.y)
    assert repr(result).startswith("<EpisodesResult: 2 episodes, 0 brief runs, burden 4")


def test_without_fibrillation_the_figure_says_why():
    result = afdash.analyse_df(afdash.Recording(np.random.default_rng(0).normal(0, 0.1, (1, 2500)), 250, ("V1",)))
    figure = afdash.plot(result)
    assert (figure.data, figure.layout.annotations[0].text) == ((), result.rhythm.reason)
    with pytest.raises(TypeError, match="not a Recording"):
        afdash.plot(fibrillation())


def test_no_way_of_showing_it_offers_an_upload(tmp_path, monkeypatch):
    figure = afdash.plot(afdash.analyse_df(fibrillation(), afdash.Settings(("welch",))))
    figure.write_html(tmp_path / "df.html", include_plotlyjs=False)
    for page in ((tmp_path / "df.html").read_text(), figure.to_html({"scrollZoom": True}, include_plotlyjs=False)):
        assert '"showSendToCloud": false' in page
    monkeypatch.setattr(pio.renderers, "_default_name", "plotly_mimetype")
    (bundle,) = figure._repr_mimebundle_().values()
    assert bundle["config"]["showSendToCloud"] is False
    shown = []
    monkeypatch.setattr(pio, "show", lambda figure, **options: shown.append(options["config"]["showSendToCloud"]))
    monkeypatch.setattr(pio.renderers, "render_on_display", True)
    figure.show()
    figure._ipython_display_()
    assert shown == [False, False]

from dash import Dash, Input, Output, State, html

from afdash.web.app import create_app
from afdash.web.config import Config
from afdash.web.parts.callbacks import callback, unless_shown


def test_values_go_by_name_and_outputs_left_out_stay():
    app = Dash(__name__, suppress_callback_exceptions=True)
    app.layout = html.Div()

    @callback(
        app,
        outputs={name: Output(name, "children") for name in ("sum", "difference", "product")},
        inputs={"b": State("b", "value"), "a": Input("a", "value")},
        triggers=[Input("button", "n_clicks")],
    )
    def calculate(a, b):
        return {"difference": a - b, "sum": a + b}

    (output,) = app.callback_map
    request = {
        "output": output,
        "outputs": [{"id": name, "property": "children"} for name in ("sum", "difference", "product")],
        "inputs": [{"id": "a", "property": "value", "value": 5}, {"id": "button", "property": "n_clicks", "value": 9}],
        "state": [{"id": "b", "property": "value", "value": 3}],
    }
    answer = app.server.test_client().post("/_dash-update-component", json=request).json
    assert answer["response"] == {"sum": {"children": 8}, "difference": {"children": 2}}


def test_only_what_changed_is_sent_again():
    first = unless_shown(None, title="Lead V1", height=300)
    assert (first["title"], first["height"]) == ("Lead V1", 300)
    second = unless_shown(first["drawn"], title="Lead V2", height=300)
    assert second["title"] == "Lead V2" and "height" not in second


def test_no_callback_of_the_dashboard_counts_on_the_order_of_many_values(tmp_path):
    callbacks = create_app(Config(tmp_path, host="127.0.0.1")).callback_map.values()
    on_server = [spec for spec in callbacks if "callback" in spec]
    positional = [
        f"{spec['callback'].__module__}.{spec['callback'].__name__}"
        for spec in on_server
        if (isinstance(spec["outputs_indices"], list) and len(spec["outputs_indices"]) > 1)
        or (isinstance(spec["inputs_state_indices"], list) and len(spec["inputs_state_indices"]) > 2)
    ]
    assert on_server and positional == [], "Register these with afdash.web.parts.callbacks.callback."

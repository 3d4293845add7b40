// The ECGI page: its range and threshold controls follow the shared parameters, and a click on the atria picks a node.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const callbacks = ((window.dash_clientside ||= {}).afdash ||= {});
  const { setProps } = afdash;
  const CLICK_PX = 5;
  let panelIsStale = false;

  callbacks.ecgiControlled = (range, threshold, _clicks, drawn) => {
    if (!drawn) return;
    const fired = window.dash_clientside.callback_context.triggered.map(({ prop_id }) => prop_id.split(".")[0]);
    const before = afdash.state.parameters.ecgi ?? {};
    const ecgi = { ...before };
    const shown = wanted(drawn);
    if (fired.includes("ecgi-auto")) for (const name of ["range_rule", "log_lambda_low", "log_lambda_high"]) delete ecgi[name];
    else if (fired.includes("ecgi-range") && String(range) !== String(shown.range)) {
      Object.assign(ecgi, { range_rule: "manual", log_lambda_low: Math.min(...range), log_lambda_high: Math.max(...range) });
    }
    if (fired.includes("ecgi-threshold") && threshold != null && threshold !== shown.threshold) ecgi.min_probability = threshold;
    if (JSON.stringify(ecgi) === JSON.stringify(before)) return;
    afdash.afterRest(null);
    panelIsStale = true;
    afdash.set({ parameters: { ...afdash.state.parameters, ecgi } }, { dragged: true });
  };

  // What the controls should show. The shared state is newer than an answer from the server, so a drag is never undone.
  function wanted(drawn) {
    const ecgi = afdash.state.parameters.ecgi ?? {};
    const asked = [ecgi.log_lambda_low, ecgi.log_lambda_high].map(Number);
    const onSlider = asked.every((log) => Number.isInteger(4 * log) && log >= drawn.limits[0] && log <= drawn.limits[1]);
    return {
      range: ecgi.range_rule === "manual" && onSlider ? asked : drawn.range,
      threshold: Number(ecgi.min_probability ?? drawn.threshold),
    };
  }

  callbacks.ecgiDrawn = (drawn) => {
    if (!drawn) return;
    const { range, threshold } = wanted(drawn);
    afdash.update("ecgi-range", { min: drawn.limits[0], max: drawn.limits[1], value: range });
    afdash.update("ecgi-threshold", { value: threshold });
    afdash.update("ecgi-auto", { disabled: afdash.state.parameters.ecgi?.range_rule !== "manual" });
    afdash.afterRest(() => {
      if (!document.getElementById("ecgi-mapped")) return;
      setProps("ecgi-settled", { data: drawn });
      if (panelIsStale) setProps("parameters-replaced", { data: Date.now() });
      panelIsStale = false;
    });
  };

  // Plotly reports a click in 3D as soon as the button is down, so every turn of the atria would pick a node.
  let pointed = null;
  let pressed = null;
  const watched = new WeakSet();
  const plotAt = (target) => target.closest?.("#ecgi-atria .js-plotly-plot");

  document.addEventListener("pointerover", ({ target }) => {
    const plot = plotAt(target);
    if (!plot?.on || watched.has(plot)) return;
    watched.add(plot);
    for (const name of ["plotly_hover", "plotly_click"]) plot.on(name, ({ points }) => (pointed = points[0]));
  });
  document.addEventListener("pointermove", () => pressed || (pointed = null), true);
  document.addEventListener("pointerdown", (event) => (pressed = plotAt(event.target) ? event : null), true);
  document.addEventListener("pointerup", ({ target, clientX, clientY }) => {
    const clicked = pressed && Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) < CLICK_PX;
    pressed = null;
    const plot = plotAt(target);
    if (clicked && plot) requestAnimationFrame(() => requestAnimationFrame(() => pointed && pick(plot, pointed)));
  }, true);

  // The map of certainty is never cut at a border, so its points are the mesh's nodes.
  function pick(plot, point) {
    const { x, y, z } = plot._fullData.find(({ coloraxis }) => coloraxis === "coloraxis2");
    const distances = Array.from(x, (_, i) => Math.hypot(x[i] - point.x, y[i] - point.y, z[i] - point.z));
    setProps({ bind: "option", name: "node" }, { value: distances.indexOf(Math.min(...distances)) });
  }
})();

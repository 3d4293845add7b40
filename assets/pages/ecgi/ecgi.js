// The ECGI page: its range and threshold controls follow the shared parameters, and a click on the atria picks a node.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const { setProps } = afdash;
  let drawn = {};
  let panelIsStale = false;

  function setEcgi(ecgi, how) {
    if (JSON.stringify(ecgi) === JSON.stringify(afdash.state.parameters.ecgi ?? {})) return;
    panelIsStale = true;
    afdash.set({ parameters: { ...afdash.state.parameters, ecgi } }, how);
  }

  document.addEventListener("slid", ({ target: { id, dataset }, detail: [first, second] }) => {
    // A limit that is set among the parameters would count for nothing in an automatic range.
    if (dataset.name?.startsWith("log_lambda_")) setEcgi({ ...afdash.state.parameters.ecgi, range_rule: "manual" }, { dragged: true });
    const changes = { "ecgi-range": { range_rule: "manual", log_lambda_low: first, log_lambda_high: second }, "ecgi-threshold": { min_probability: first } }[id];
    if (changes) setEcgi({ ...afdash.state.parameters.ecgi, ...changes }, { dragged: true });
  });

  // What the controls should show. The shared state is newer than an answer from the server, so a drag is never undone.
  function wanted() {
    const ecgi = afdash.state.parameters.ecgi ?? {};
    const asked = [ecgi.log_lambda_low, ecgi.log_lambda_high].map(Number);
    const onSlider = asked.every((log) => Number.isInteger(4 * log) && log >= drawn.limits[0] && log <= drawn.limits[1]);
    return {
      range: ecgi.range_rule === "manual" && onSlider ? asked : drawn.range,
      threshold: Number(ecgi.min_probability ?? drawn.threshold),
    };
  }

  afdash.live.hooks.ecgi = {
    shown(now) {
      drawn = now;
      if (!drawn.limits) return;
      const { range, threshold } = wanted();
      document.getElementById("ecgi-range").slider.show({ min: drawn.limits[0], max: drawn.limits[1], values: range });
      document.getElementById("ecgi-threshold").slider.show({ values: [threshold] });
    },
    rested() {
      afdash.update("ecgi-auto", { disabled: afdash.state.parameters.ecgi?.range_rule !== "manual" });
      if (panelIsStale) afdash.showParameters();
      panelIsStale = false;
    },
  };

  document.addEventListener("picked", ({ target, detail }) => target.id === "ecgi-atria" && setProps({ bind: "option", name: "node" }, { value: detail.node }));

  document.addEventListener("click", ({ target: { id, dataset } }) => {
    const { range_rule, log_lambda_low, log_lambda_high, ...automatic } = afdash.state.parameters.ecgi ?? {};
    if (id === "ecgi-auto") setEcgi(automatic);
    if (!dataset?.moveAtria) return;
    const { move_atria: _, ...others } = afdash.state.parameters.ecgi ?? {};
    setEcgi(dataset.moveAtria === "there" ? { ...others, move_atria: true } : others);
  });
})();

// A sheet of ECG paper with its controls, for the dashboard and for reports. Nothing here asks the server.

import { clamp, make, same, tell } from "../dom.js";
import { calipersOf, drawCalipers, listenToCalipers, newCalipers, ratesOf, readingText } from "./calipers.js";
import { saveSheet } from "./saving.js";
import { drawSheet, LEADS_PER_SHEET, planSheet, shape, unpackSheet } from "./sheet.js";

const GAINS = { raw: [5, 10, 20], atrial: [10, 20, 50, 100, 200] };
const WAVES = [1, 2, 3, 4, 5, 10, 20];
const HINT = "Drag across the paper to measure.";

// Settings are text, as in a URL. An invalid one gets its default.
function viewOf(data, settings) {
  const among = (name, choices, usual) => choices.find((choice) => String(choice) === settings[name]) ?? usual;
  const gain = (signal) => data[signal] && among(`${signal}_gain`, GAINS[signal], data[signal].gain);
  const calipers = settings.calipers?.split("_").map(Number);
  const lead = [settings.lead, data.lead].map((name) => data.names.indexOf(name)).find((index) => index >= 0);
  return {
    signal: data.atrial ? among("signal", ["raw", "atrial"], "both") : "raw",
    speed: among("speed", [50], 25),
    gains: { raw: gain("raw"), atrial: gain("atrial") },
    layout: among("layout", ["rows"], "columns"),
    beats: settings.beats !== "off",
    activations: settings.activations !== "off",
    march: among("march", ["own", "measured", "lead"], null),
    waves: among("waves", WAVES, 1),
    at: Number.isFinite(Number.parseFloat(settings.at)) ? Number.parseFloat(settings.at) : null,
    calipers: calipers?.length === 3 && calipers.every(Number.isFinite) ? calipers : null,
    lead: lead ?? data.order[0],
  };
}

const asText = (value) =>
  Array.isArray(value)
    ? value.map(asText).join("_")
    : String(typeof value === "number" ? Number(value.toFixed(4)) : value);

// Each control is made once, and has a rule in `rules` that brings it up to date.
function controls(now, change, { save, reach, compact }) {
  const rules = [];
  const ruled = (element, rule) => {
    rules.push((state) => rule(element, state));
    return element;
  };
  const when = (element, applies) => ruled(element, (_, state) => Object.assign(element, { hidden: !applies(state) }));
  const button = (text, onclick, title = "") => make("button", { type: "button", onclick, title }, text);
  const toggle = (text, isOn, onclick, title) =>
    ruled(button(text, onclick, title), (element, state) => element.setAttribute("aria-pressed", Boolean(isOn(state))));
  const named = (element, name, role) => {
    element.setAttribute("aria-label", name);
    if (role) element.setAttribute("role", role);
    return element;
  };
  const group = (name, ...buttons) => named(make("div", { className: "segmented" }, ...buttons), name, "group");
  const choice = (title, name, labels) =>
    group(
      title,
      ...Object.entries(labels).map(([value, text]) =>
        toggle(
          text,
          ({ view }) => String(view[name]) === value,
          () => change({ [name]: value }),
        ),
      ),
    );
  const list = (title, name, options, chosen) => {
    const select = named(make("select", { onchange: () => change({ [name]: select.value }) }), title);
    ruled(select, (_, state) => {
      const wanted = options(state);
      if (select.listed !== JSON.stringify(wanted))
        select.replaceChildren(...wanted.map(([value, text]) => new Option(text, value)));
      Object.assign(select, { listed: JSON.stringify(wanted), value: chosen(state) });
    });
    return make("label", {}, title, select);
  };
  const gains = (title, signal) => {
    const offered = ({ data }) => [...new Set([...GAINS[signal], data[signal]?.gain ?? 10])].sort((a, b) => a - b);
    const options = (state) =>
      offered(state).map((gain) => [gain, state.data.calibrated ? `${gain} mm/mV` : `× ${gain}`]);
    const picker = list(title, `${signal}_gain`, options, ({ view }) => view.gains[signal]);
    return when(picker, ({ plan }) => plan.rows.some((row) => row.signal === signal));
  };
  const mark = (text, name) =>
    when(
      toggle(
        text,
        ({ view }) => view[name],
        () => change({ [name]: now().view[name] ? "off" : null }),
      ),
      ({ data }) => data[name],
    );
  const turn = (text, by) =>
    button(text, () => {
      const { data, plan } = now();
      const sheets = Math.ceil(data.order.length / LEADS_PER_SHEET);
      change({
        lead: data.names[data.order[LEADS_PER_SHEET * ((plan.firstLead / LEADS_PER_SHEET + by + sheets) % sheets)]],
      });
    });
  const step = (text, by) =>
    button(text, () => {
      const { data, plan } = now();
      change({ at: clamp(plan.from + by * plan.span, data.window[0], data.window[1] - plan.span) });
    });

  const leads = list(
    "Lead",
    "lead",
    ({ data }) => data.order.map((lead) => [data.names[lead], data.names[lead]]),
    ({ data, view }) => data.names[view.lead],
  );
  const above = [
    when(choice("Signal", "signal", { raw: "Raw", atrial: "Atrial", both: "Both" }), ({ data }) => data.atrial),
    choice("Paper speed", "speed", { 25: "25 mm/s", 50: "50 mm/s" }),
    gains("Gain", "raw"),
    gains("Atrial gain", "atrial"),
    when(leads, ({ data }) => data.names.length > 1),
    when(
      choice("Layout", "layout", { columns: "Columns", rows: "Rows" }),
      ({ data, plan }) => data.twelve && !plan.firstLead,
    ),
    when(
      group("Other leads", turn("Leads above", -1), turn("Leads below", 1)),
      ({ data }) => data.names.length > LEADS_PER_SHEET,
    ),
    when(group("Marks", mark("Beats", "beats"), mark("Activations", "activations")), ({ data }) => data.beats),
  ];

  const slider = named(
    make("input", { type: "range", step: 0.2, oninput: () => change({ at: Number(slider.value) }) }),
    "Start of the sheet, in seconds",
  );
  ruled(slider, (_, { data, plan }) =>
    Object.assign(slider, { min: data.window[0], max: data.window[1] - plan.span + 0.199, value: plan.from }),
  );
  const time = make(
    "div",
    { className: "ecg-bar ecg-time" },
    group("Time", step("Earlier", -1), step("Later", 1)),
    slider,
  );
  when(time, ({ data, plan }) => plan.span < data.window[1] - data.window[0] - 0.01);

  const standing = () => {
    const { calipers, view, plan } = now();
    return calipers ? [calipers.first, calipers.second, calipers.row] : newCalipers(view, plan);
  };
  const marches =
    (how) =>
    ({ view, calipers }) =>
      calipers && view.march === how;
  const switchMarch = () => change({ calipers: standing(), march: marches("own")(now()) ? null : "own" });
  function switchCalipers({ detail: clicks }) {
    change({ calipers: now().calipers ? null : standing(), march: null });
    if (!clicks) reach(); // pressed by a key, so the focus moves to the handles
  }
  const marchAt = (how, title) =>
    toggle("", marches(how), () => change({ calipers: null, march: marches(how)(now()) ? null : how }), title);
  const measured = ruled(
    marchAt("measured", "Check the headline's rate against the f-waves"),
    (element, { data: { rate } }) => {
      const text = rate
        ? `March at ${rate.hz.toFixed(1)} Hz${rate.trust === "low" ? " (low trust)" : ""}`
        : "No rate to march at";
      Object.assign(element, { textContent: text, disabled: !rate, hidden: rate === undefined });
    },
  );
  // The atria may fire at more than one rate, and a lead shows the nearest.
  const ownRate = ruled(marchAt("lead", "March at the rate measured in the chosen lead"), (element, { data, view }) => {
    const [whole, own] = Object.values(ratesOf(data, view)).map((hz) => hz?.toFixed(1));
    Object.assign(element, {
      textContent: `This lead: ${own} Hz`,
      hidden: !own || (own === whole && view.march !== "lead"),
    });
  });
  const reading = ruled(make("output"), (element, { calipers, view }) => {
    const text = calipers ? readingText(calipers, view) : HINT;
    if (element.textContent !== text)
      Object.assign(element, { textContent: text, className: calipers ? "ecg-reading" : "note" });
  });
  const below = [
    group(
      "Calipers",
      toggle(
        "Calipers",
        ({ calipers }) => calipers,
        switchCalipers,
        "Drag their handles, or move them with the arrow keys",
      ),
      toggle("March", marches("own"), switchMarch, "Repeat the calipers' interval along the row"),
      measured,
      ownRate,
    ),
    list(
      "Waves",
      "waves",
      () => WAVES.map((count) => [count, count]),
      ({ view }) => view.waves,
    ),
    reading,
    make(
      "div",
      { className: "exports" },
      ...["svg", "png", "csv"].map((format) =>
        button(format.toUpperCase(), () => save(format), `Save the sheet as ${format.toUpperCase()}`),
      ),
    ),
  ];
  const bar = (parts) => make("div", { className: "ecg-bar" }, ...parts);
  return { before: compact ? [] : [bar(above)], after: [time, bar(below)], rules };
}

const unpacked = new WeakMap();

// The element sends the events `adjusted` (the settings that changed), `picked` (a click's time) and `lacking` (a time
// whose samples have not been sent).
export function paperViewer(host, { name, settings: given, compact }) {
  const settings = { ...given };
  const now = { data: null, view: null, plan: null, calipers: null };
  // The calipers have a layer of their own, so that a drag does not paint the traces again.
  const [sheet, overlay] = [shape("svg", { role: "img" }), shape("svg", { "aria-hidden": true })];
  const stage = make("div", { className: "ecg-stage" }, sheet, overlay);
  let drawn = {};

  function render() {
    const { data } = now;
    const widthPx = host.clientWidth;
    if (!data || !widthPx) return;
    const view = viewOf(data, settings);
    const plan = planSheet(data, view, widthPx, Number(getComputedStyle(host).getPropertyValue("--type")) || 1);
    Object.assign(now, { view, plan, calipers: calipersOf(data, view, plan) });
    const slack = 2 / data.raw.fs;
    const held = plan.from >= data.raw.start - slack && plan.to <= data.raw.end + slack;
    const look = JSON.stringify([{ ...view, calipers: null, march: null, waves: null }, widthPx]);
    host.classList.toggle("waiting", !held);
    if (!held) tell(host, "lacking", plan.from);
    else if (drawn.data !== data || drawn.look !== look) {
      drawn = { data, look };
      const what = `${name}: ${plan.leads.map((lead) => data.names[lead]).join(", ")}, from ${plan.from.toFixed(1)} to ${plan.to.toFixed(1)} s`;
      sheet.setAttribute("aria-label", what);
      sheet.setAttribute("font-size", plan.font);
      for (const layer of [sheet, overlay]) layer.setAttribute("viewBox", `0 0 ${plan.width} ${plan.height}`);
      sheet.replaceChildren(...drawSheet(data, view, plan));
    }
    overlay.replaceChildren(...(now.calipers && held ? drawCalipers(now) : []));
    placeHandles();
    for (const rule of rules) rule(now);
  }

  function set(changes) {
    for (const [key, value] of Object.entries(changes)) {
      if (value === null) delete settings[key];
      else settings[key] = asText(value);
    }
    render();
  }

  function change(changes) {
    if (!now.plan) return;
    set(changes);
    tell(host, "adjusted", Object.fromEntries(Object.keys(changes).map((key) => [key, settings[key]])));
  }

  const click = (time, lead) =>
    lead && !compact ? change({ lead: now.data.names[lead] }) : tell(host, "picked", { time_s: time });
  const placeHandles = listenToCalipers(stage, () => now, change, click);
  const save = (format) => saveSheet(format, name, stage, now);
  const reach = () => stage.querySelector("[data-handle=second]").focus();
  const { before, after, rules } = controls(() => now, change, { save, reach, compact });
  host.classList.add("ecg");
  host.replaceChildren(...before, stage, ...after);
  const watcher = new ResizeObserver(() => (host.isConnected ? requestAnimationFrame(render) : watcher.disconnect()));
  watcher.observe(host);

  // A sheet that marks another instant goes to it; one that is only drawn again stays where the user left it.
  function show({ sheet: sent, findings }) {
    if (!unpacked.has(sent)) unpacked.set(sent, unpackSheet(sent));
    const stays = !now.data || same(now.data.marked, sent.marked);
    if (sent !== now.sent || !same(findings, now.findings)) now.data = { ...unpacked.get(sent), ...findings };
    Object.assign(now, { sent, findings });
    set(stays ? {} : { at: null, calipers: null, march: null });
  }

  return { now, set, show };
}

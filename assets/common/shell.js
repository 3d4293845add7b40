// The state that all pages share. It lives here, is mirrored in the URL, and reaches Dash through stores.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const callbacks = ((window.dash_clientside ||= {}).afdash ||= {});
  const { setProps } = afdash;
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const VIEW_KEYS = ["rec", "start_s", "duration_s", "methods", "parameters", "theme"];
  // An address that shows ECGI names its inverse method, so that it keeps its meaning. One that names none is order 0.
  const [IMAGING_PATHS, ORDER_ZERO] = [["/ecgi", "/playback"], "tikhonov0"];
  const REST_MS = 250;
  const LONGEST_POLL_DELAY_MS = 3000; // the server drops a job that nobody has asked about for 5 s
  const FRESH = { rec: null, start_s: 0, duration_s: null, lead: null, methods: null, parameters: {}, options: {} };

  const darkByDefault = matchMedia("(prefers-color-scheme: dark)").matches;
  const narrow = matchMedia("(max-width: 600px)").matches; // read once, so that turning a phone changes no method
  // `fresh` holds from opening a recording until its window is chosen. No address has it, so a saved one keeps its window.
  const state = { ...FRESH, fresh: false, path: "/", theme: localStorage.getItem("afdash-theme") || (darkByDefault ? "dark" : "light") };
  let serial = 0; // counts views, so that a late error for an older one is ignored
  let started = false;
  let settling = null;
  let recording = null;
  document.documentElement.dataset.theme = state.theme;

  function fromUrl() {
    const query = new URLSearchParams(location.search);
    const read = { ...structuredClone(FRESH), path: location.pathname };
    read.rec = query.get("rec");
    read.lead = query.get("lead");
    read.start_s = Math.max(Number(query.get("start")) || 0, 0);
    read.duration_s = Number(query.get("length")) || null;
    read.fresh = history.state?.fresh ?? (read.path === "/episodes" && !query.has("start") && !query.has("length"));
    read.methods = query.get("methods")?.split(",") ?? null;
    for (const [key, value] of query) {
      const [group, name] = key.split(".");
      if (!name || group in Object.prototype) continue;
      if (group === "show") read.options[name] = value;
      else (read.parameters[group] ||= {})[name] = value;
    }
    if (read.parameters.ecgi?.inverse === ORDER_ZERO) delete read.parameters.ecgi.inverse;
    return read;
  }

  function toUrl() {
    const { rec, start_s: start, duration_s: length, lead, methods } = state;
    const query = new URLSearchParams(Object.entries({ rec, start, length, lead, methods }).filter(([, v]) => v));
    for (const [group, values] of Object.entries({ ...state.parameters, show: state.options })) {
      for (const [name, value] of Object.entries(values)) query.set(`${group}.${name}`, value);
    }
    if (IMAGING_PATHS.includes(state.path) && !query.has("ecgi.inverse")) query.set("ecgi.inverse", ORDER_ZERO);
    return state.path + (query.size ? `?${query}` : "");
  }

  afdash.state = state;
  afdash.view = () => ({ ...Object.fromEntries(VIEW_KEYS.map((key) => [key, state[key]])), fresh: state.fresh, narrow, serial });
  // Dash looks at every component after each change, even one that changes nothing.
  afdash.update = (id, props) => {
    const shown = afdash.propsOf(id);
    if (shown && Object.keys(props).some((name) => !same(props[name], shown[name]))) setProps(id, props);
  };
  afdash.busy = () => document.querySelector("._dash-loading-callback") !== null || afdash.live.busy();

  // Runs `action` once the controls have rested. A newer view, or a newer action, takes its place.
  afdash.afterRest = (action) => {
    clearTimeout(settling);
    afdash.resting = Boolean(action);
    if (!action) return;
    settling = setTimeout(() => {
      afdash.resting = false;
      action();
    }, REST_MS);
  };

  afdash.showError = (message) => {
    if (!message && !document.body.classList.contains("failed")) return;
    document.body.classList.toggle("failed", Boolean(message));
    setProps("page-error", { children: message });
  };

  // Parameters follow the user from recording to recording, and are folded away, so a change is always in sight.
  function showChangedParameters() {
    const changes = Object.entries(state.parameters).flatMap(([group, values]) => Object.entries(values).map(([name, value]) => `${group}.${name} = ${value}`));
    const badge = document.getElementById("parameters-changed");
    badge.textContent = changes.length ? `${changes.length} parameter${changes.length > 1 ? "s" : ""} changed. Reset` : "";
    badge.title = changes.join("\n");
  }

  // Each change of a store makes Dash look at every component, so a live page tells it only when the controls rest, or
  // before a click that may start a callback.
  const untold = new Set();
  let [telling, toldAt] = [null, 0];
  afdash.tellDash = () => {
    clearTimeout(telling);
    const stores = { lead: state.lead, options: state.options, view: afdash.view() };
    for (const [id, data] of Object.entries(stores)) if (untold.delete(id)) setProps(id, { data });
    toldAt = performance.now();
  };
  document.addEventListener("click", ({ target }) => target.closest("button[id], label") && afdash.tellDash(), true);

  // While a control is dragged, only the newest view waits for the server: older ones are never sent.
  function tellInTurn(patient) {
    const since = performance.now() - toldAt;
    if (patient && (since < 40 || (afdash.busy() && since < 1000))) telling = setTimeout(tellInTurn, 15, true);
    else {
      if (untold.has("view")) afdash.showError(null);
      afdash.tellDash();
    }
  }

  function withRhythm(rhythm) {
    const preprocessing = { ...state.parameters.preprocessing, rhythm };
    if (!rhythm) delete preprocessing.rhythm;
    return { ...state.parameters, preprocessing };
  }

  afdash.set = (changes, { edited = false, redraw = false, dragged = false, history: record = true } = {}) => {
    const otherRecording = "rec" in changes && changes.rec !== state.rec;
    if (otherRecording || "start_s" in changes) changes = { fresh: !("start_s" in changes), ...changes };
    if (otherRecording) changes = { start_s: 0, duration_s: null, lead: null, options: {}, ...changes };
    // Overruling the rhythm speaks for one recording; the next is judged afresh.
    if (otherRecording && state.parameters.preprocessing?.rhythm) changes = { parameters: withRhythm(null), ...changes };
    const changed = new Set(Object.keys(changes).filter((key) => !same(changes[key], state[key])));
    Object.assign(state, changes);
    if (changed.has("parameters") || redraw) showChangedParameters();
    const moved = otherRecording || changed.has("path");
    clearTimeout(recording);
    if (record && moved) history.pushState({ fresh: state.fresh }, "", toUrl());
    else if (record) recording = setTimeout(() => history.replaceState({ fresh: state.fresh }, "", toUrl()), 60); // while the server works
    if (moved || redraw) {
      // The old page goes at once, so that no result ever stands under another recording's name.
      afdash.stopPlaying();
      afdash.live.leave();
      setProps("page", { children: null });
      afdash.showCurrentPage(state.path);
    }
    const stores = { lead: changed.has("lead"), options: changed.has("options"), view: moved || edited || VIEW_KEYS.some((key) => changed.has(key)) };
    const concerned = Object.keys(stores).filter((id) => stores[id] || redraw);
    if (!concerned.length) return;
    for (const id of concerned) untold.add(id);
    if (concerned.includes("view")) serial += 1;
    afdash.afterRest(null);
    clearTimeout(telling);
    if (afdash.live.changed({ dragged, edited })) telling = setTimeout(afdash.tellDash, REST_MS);
    else tellInTurn(dragged);
    if (moved || redraw) setProps("route", { data: { path: state.path, serial, opened: record && otherRecording && state.fresh } });
  };

  afdash.toast = (text, tone = "info") => {
    document.querySelector(".toast")?.remove();
    const toast = Object.assign(document.createElement("div"), { className: `toast notice ${tone}`, textContent: text });
    toast.role = tone === "bad" ? "alert" : "status";
    toast.onclick = () => toast.remove();
    document.getElementById("main").append(toast);
    setTimeout(() => toast.remove(), tone === "bad" ? 15000 : 5000);
  };

  // For options that only the browser reads: they go to the address, and nothing is asked or drawn again.
  afdash.remember = (changes) => {
    state.options = Object.fromEntries(Object.entries({ ...state.options, ...changes }).filter(([, value]) => value !== undefined));
    afdash.set({});
  };

  // Brings the parameters' controls up to date with a change that was made elsewhere.
  afdash.showParameters = () => {
    afdash.tellDash();
    setProps("parameters-replaced", { data: Date.now() });
  };

  function replaceParameters(changes, how) {
    afdash.set(changes, how);
    afdash.showParameters();
  }

  const restore = () => afdash.set(fromUrl(), { redraw: true, history: false });
  window.addEventListener("popstate", () => same(toUrl(), location.pathname + location.search) || restore());

  // Pages with a window have its controls to draw anew.
  function openAt({ rec, ...window }) {
    if (!state.fresh || rec !== state.rec) return;
    const found = "start_s" in window;
    afdash.set({ fresh: false, ...window }, { redraw: found && document.getElementById("bar-start") !== null });
    if (found && state.path !== "/episodes") afdash.toast("This is the recording's clearest AF or flutter. The Episodes page shows all of it.");
  }

  callbacks.command = (command) => {
    if (!started) {
      started = true;
      setTimeout(restore);
    }
    if (!command) return;
    const { toast, error, serial: failed, edited, redraw, nonce, opening, ...changes } = command;
    if (opening) return openAt(opening);
    if (toast) afdash.toast(...toast);
    if (error && failed === serial) afdash.showError(error);
    const apply = () => ("parameters" in changes ? replaceParameters : afdash.set)(changes, { edited, redraw });
    if (redraw) afdash.afterTyping(apply);
    else apply();
  };

  function triggeredValues(values, ids) {
    const fired = window.dash_clientside.callback_context.triggered.map(({ prop_id }) => prop_id);
    const named = (id) => `${JSON.stringify(id, Object.keys(id).sort())}.value`;
    return ids.map((id, index) => [id, values[index]]).filter(([id]) => fired.includes(named(id)));
  }

  function setParameters(changes) {
    const parameters = structuredClone(state.parameters);
    for (const [{ group, name, default: usual }, raw] of changes) {
      const value = Array.isArray(raw) ? raw.length > 0 : raw;
      if (value == null || String(value) === String(parameters[group]?.[name] ?? JSON.parse(usual))) continue;
      (parameters[group] ||= {})[name] = value;
      if (value === JSON.parse(usual)) delete parameters[group][name];
    }
    afdash.set({ parameters }, { dragged: true });
  }

  callbacks.parameterChanged = (values, ids) => setParameters(triggeredValues(values, ids));
  document.addEventListener("slid", ({ target: { dataset }, detail: [value] }) => dataset.group && setParameters([[dataset, value]]));

  callbacks.optionChanged = (values, ids) => {
    const options = { ...state.options };
    for (const [{ name }, value] of triggeredValues(values, ids)) {
      if (value == null || String(value) === "") delete options[name];
      else options[name] = String(value);
    }
    afdash.set({ options });
  };

  callbacks.methodsPicked = (methods) => {
    if (methods.length) afdash.set({ methods });
    else afdash.toast("Choose at least one method.", "warn");
  };

  callbacks.leadPicked = (lead) => void (lead && afdash.set({ lead }));

  callbacks.recordingPicked = (rec) => void (rec && afdash.set({ rec }));

  const polls = new Map();
  callbacks.jobChanged = (job, _clicks, pollId) => {
    clearTimeout(polls.get(pollId.slot));
    const cancelling = window.dash_clientside.callback_context.triggered_id?.job === "cancel";
    const box = JSON.stringify({ job: "box", slot: pollId.slot });
    if (!job || job.state === "done") {
      return document.getElementById(box)?.matches(".idle") ? window.dash_clientside.no_update : ["job idle", "0", ""];
    }
    if (cancelling) return ["job running", String(job.fraction), "Cancelling"];
    if (job.state !== "running") return [`job stopped ${job.state}`, "0", job.message];
    // A poll makes Dash discard an answer that is on its way, and that answer would start the next poll, for ever.
    const latest = performance.now() + LONGEST_POLL_DELAY_MS;
    const poll = () => {
      if (afdash.busy() && performance.now() < latest) polls.set(pollId.slot, setTimeout(poll, 40));
      else if (document.getElementById(box)) setProps(pollId, { data: Date.now() });
    };
    polls.set(pollId.slot, setTimeout(poll, 150));
    return ["job running", job.fraction ? String(job.fraction) : null, job.message];
  };

  document.addEventListener("click", ({ target }) => {
    if (target.matches("[data-anyway]")) replaceParameters({ parameters: withRhythm("fibrillation") });
    if (target.matches("[data-dock]")) target.ariaPressed = target.parentElement.classList.toggle("docked");
  });

  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-go], [data-preset], [data-reset], #theme-switch");
    if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const { go, preset, reset, ...changes } = target.dataset;
    if (go !== undefined && target.closest("#page")) document.getElementById("main").focus({ preventScroll: true }); // the button is about to go
    if (go !== undefined) afdash.afterTyping(() => afdash.set(Object.fromEntries(Object.entries(changes).filter(([key]) => key in state))));
    else if (preset) replaceParameters({ parameters: JSON.parse(preset) });
    else if (reset !== undefined) afdash.set({ ...structuredClone(FRESH), rec: state.rec }, { redraw: true });
    else {
      const theme = (document.documentElement.dataset.theme = state.theme === "dark" ? "light" : "dark");
      localStorage.setItem("afdash-theme", theme);
      afdash.set({ theme });
    }
  });
})();

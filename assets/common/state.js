// The state that all pages share. It holds ids and settings only, and `set` is the one way to change it.
import { fromAddress, toAddress } from "./address.js";
import { same } from "./dom.js";

const SYSTEM_THEME = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
const listeners = [];
let addressTimer = null;
let lastGood = null;
if (!sessionStorage.getItem("afdash-tab")) sessionStorage.setItem("afdash-tab", Math.random().toString(36).slice(2));

// `fresh` holds from opening a recording until its window is chosen. `form` has what was entered in the pages' forms;
// the tab keeps it, and the address keeps the rest.
export const state = {
  ...fromAddress(),
  theme: localStorage.getItem("afdash-theme") || SYSTEM_THEME,
  tab: sessionStorage.getItem("afdash-tab"),
  form: JSON.parse(sessionStorage.getItem("afdash-form")) ?? {},
};

// A listener gets the state `before`, the set of keys that `changed`, whether the page is `rebuilt`, and the flags.
export const onChange = (listener) => listeners.push(listener);

const merged = (values, changes) =>
  Object.fromEntries(Object.entries({ ...values, ...changes }).filter(([, value]) => value != null));

function withParameters(parameters, changes) {
  const groups = Object.entries(changes).map(([group, values]) => [group, merged(parameters[group], values)]);
  const all = Object.entries({ ...parameters, ...Object.fromEntries(groups) });
  return Object.fromEntries(all.filter(([, values]) => Object.keys(values).length));
}

const record = (method) => history[method]({ fresh: state.fresh }, "", toAddress({ ...state, ...lastGood }));

// While a control's value is refused, the address keeps these `parameters` and `options`, and so does another page.
export function fallBackOn(good) {
  if (!good && !lastGood) return;
  lastGood = good;
  record("replaceState");
}

// Another recording starts afresh. Overruling the rhythm, or moving the atria, spoke for the last one alone.
function opening() {
  const parameters = withParameters(state.parameters, { preprocessing: { rhythm: null }, ecgi: { move_atria: null } });
  return { start_s: 0, duration_s: null, lead: null, options: {}, fresh: true, parameters };
}

// `ui.go` in afdash/web/parts/ui.py describes the changes. `dragged` says that more of the same kind may follow at once.
export function set({ with_options, with_parameters, with_form, edited, redraw, dragged, restored, ...changes }) {
  const before = { ...state };
  const otherRecording = "rec" in changes && changes.rec !== state.rec;
  if (otherRecording || redraw || (changes.path ?? state.path) !== state.path) {
    Object.assign(state, lastGood);
    lastGood = null;
  }
  Object.assign(state, otherRecording && opening(), "start_s" in changes && { fresh: false }, changes);
  if (with_options) state.options = merged(state.options, with_options);
  if (with_parameters) state.parameters = withParameters(state.parameters, with_parameters);
  if (with_form) state.form = merged(state.form, with_form);
  if (with_form) sessionStorage.setItem("afdash-form", JSON.stringify(state.form));
  const changed = new Set(Object.keys(state).filter((key) => !same(before[key], state[key])));
  const moved = otherRecording || changed.has("path");
  clearTimeout(addressTimer);
  if (moved && !restored) record("pushState");
  else if (!restored) addressTimer = setTimeout(record, 60, "replaceState"); // later, while the server works
  const opened = otherRecording && state.fresh && !restored;
  for (const listener of listeners) listener({ before, changed, rebuilt: moved || redraw, opened, edited, dragged });
}

window.addEventListener("popstate", () => {
  if (toAddress(state) !== location.pathname + location.search) set({ ...fromAddress(), redraw: true, restored: true });
});

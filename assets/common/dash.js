// All that the scripts know of Dash. Its functions are public ones; the ids and classes that it gives to the elements
// of its controls are not, so tests/web/test_dash.py fails if an upgrade changes them.
import { byId, same } from "./dom.js";

const echoes = new Map(); // values that a script has set, and that Dash will report as if the user had
const nameOf = (id) => JSON.stringify(id, Object.keys(id).sort());

function propsOf(id) {
  try {
    return window.dash_component_api.getLayout(id)?.props;
  } catch {
    return undefined; // Dash throws for a component that has left the page
  }
}

// Dash looks at every component after each change, so one that changes nothing is not passed on.
export function setProps(id, props) {
  const shown = propsOf(id);
  const changed = Object.entries(props).filter(([name, value]) => shown && !same(value, shown[name] ?? null));
  if (changed.some(([name]) => name === "value")) echoes.set(nameOf(id), props.value);
  if (changed.length) window.dash_clientside.set_props(id, Object.fromEntries(changed));
}

// Gives the ids of the page's controls that have a binding of afdash/web/parts/controls.py.
export const boundControls = () =>
  [...document.querySelectorAll(`[id^='{"bind"'][id$='}']`)].map(({ id }) => JSON.parse(id));

export function boundElement(name) {
  const binding = boundControls().find((control) => control.name === name);
  return binding ? byId(nameOf(binding)) : document.querySelector(`[data-bind][data-name="${CSS.escape(name)}"]`);
}

// Calls `handle(binding, value)` when the user changes one of those.
export function onControlChange(handle) {
  function controlChanged(values, ids) {
    const fired = window.dash_clientside.callback_context.triggered.map(({ prop_id }) => prop_id);
    for (const [index, id] of ids.entries()) {
      if (!fired.includes(`${nameOf(id)}.value`)) continue;
      const [value, echo] = [values[index] ?? null, echoes.get(nameOf(id))];
      echoes.delete(nameOf(id));
      if (!same(value, echo)) handle(id, value);
    }
  }
  window.dash_clientside ??= {};
  window.dash_clientside.afdash = { controlChanged };
}

// Makes functions known to the tables, whose options in Python name them.
export function offerToGrids(functions, components = {}) {
  window.dashAgGridFunctions = { ...window.dashAgGridFunctions, ...functions };
  window.dashAgGridComponentFunctions = { ...window.dashAgGridComponentFunctions, ...components };
}

// The rest repairs what Dash's controls offer to a screen reader and a keyboard.
const UNNAMED = ".field :is(input:not([type=checkbox], [type=radio]), .dash-dropdown):not([data-named], .slider *)";
const CHOICES = ":is(.dash-checklist, .dash-radioitems)";
let labelCount = 0;
let repairing = null;
let refocus = null;

function nameAfter(control, label) {
  if (!label) return;
  labelCount += 1;
  label.id ||= `field-label-${labelCount}`;
  control.setAttribute("aria-labelledby", `${label.id} ${control.getAttribute("aria-labelledby") ?? ""}`.trim());
  control.dataset.named = "";
}

function repair() {
  repairing = null;
  // Inputs and dropdowns take no name, so each gets the label of the field that it stands in.
  for (const control of document.querySelectorAll(UNNAMED)) {
    nameAfter(control, control.closest(".field").querySelector(".field-label"));
  }
  // A dropdown takes the focus itself, rather than through an input that screen readers cannot see.
  for (const dropdown of document.querySelectorAll('.dash-dropdown[tabindex="-1"]')) dropdown.tabIndex = 0;
  // Choosing a recording builds the page anew, which would drop the keyboard's place.
  if (refocus && !refocus.isConnected && byId("bar-recording")) {
    if (document.activeElement === document.body) byId("bar-recording").querySelector(".dash-dropdown")?.focus();
    refocus = null;
  }
  // Checkboxes and radio buttons speak for themselves; as options of a list box they would be mute.
  for (const group of document.querySelectorAll(`${CHOICES}[role=listbox]`)) {
    group.role = "group";
    nameAfter(group, group.closest(".field, .card")?.querySelector(".field-label, h2"));
  }
  for (const option of document.querySelectorAll(`${CHOICES} [aria-selected]`)) {
    Object.assign(option, { role: null, ariaSelected: null });
  }
}

document.addEventListener("keydown", ({ target }) => (refocus = target.closest?.("#bar-recording") ?? refocus), true);
document.addEventListener("pointerdown", () => (refocus = null), true);
const changes = { childList: true, subtree: true, attributeFilter: ["aria-selected"] };
new MutationObserver(() => (repairing ??= setTimeout(repair, 100))).observe(document.body, changes);

// Keeps the controls of afdash/web/parts/controls.py and the shared state in step, in both directions.

import { boundControls, onControlChange, setProps } from "./dash.js";
import { byId, on, same } from "./dom.js";
import { act } from "./live/actions.js";
import { toast } from "./messages.js";
import { onChange, set, state } from "./state.js";
import { afterTyping } from "./typing.js";
import { chooseLength } from "./window.js";

const isOn = (value) => /^(true|on|yes|1)$/i.test(String(value));

// For each kind of binding: its value in a state, and what to do when the user changes it.
const KINDS = {
  parameter: {
    read: ({ parameters }, name) => name.split(".").reduce((values, key) => values?.[key], parameters),
    write(name, entered, usual) {
      const [group, key] = name.split(".");
      const value = Array.isArray(entered) ? entered.length > 0 : entered;
      const isUsual = value === "" || String(value) === String(usual);
      set({ with_parameters: { [group]: { [key]: isUsual ? null : value } }, dragged: true });
    },
  },
  option: {
    read: ({ options }, name) => options[name],
    write(name, value) {
      // An option such as `with_start` speaks for one value of `with`, and goes when that changes.
      const dependent = Object.keys(state.options).filter((other) => other.startsWith(`${name}_`));
      const gone = Object.fromEntries(dependent.map((other) => [other, null]));
      set({ with_options: { ...gone, [name]: String(value ?? "") || null } });
    },
  },
  field: {
    read: ({ form }, name) => form[name],
    write: (name, value) => set({ with_form: { [name]: value === "" ? null : value }, dragged: true }),
  },
  action: { read: () => undefined, write: (name, value) => act(name, { value }) },
  shared: {
    read: (from, name) => (name === "methods" ? from.methods : undefined), // pages show the others themselves
    write(name, value, usual, binding) {
      if (name === "duration_s") chooseLength(value);
      else if (name === "methods" && !value.length) {
        toast("Choose at least one method.", "warn");
        setProps(binding, { value: state.methods ?? usual });
      } else if (value) set({ [name]: value });
    },
  },
};

const write = (binding, value) => KINDS[binding.bind].write(binding.name, value, JSON.parse(binding.default), binding);
onControlChange(write);
on("slid", "[data-bind]", ({ dataset }, { detail: [value] }) => write(dataset, value));

// Gives what a control should show after a change that was made elsewhere, or undefined if its value stays.
function newValue(binding, before) {
  const [was, now] = [before, state].map((from) => KINDS[binding.bind].read(from, binding.name));
  if (same(was, now) || (binding.bind === "shared" && !now)) return undefined;
  const usual = JSON.parse(binding.default);
  const value = now ?? usual;
  if (typeof usual === "boolean" || typeof value === "boolean") return isOn(value) ? ["on"] : [];
  return typeof usual === "number" && Number.isFinite(Number(value)) ? Number(value) : value;
}

onChange(({ before, rebuilt }) => {
  if (rebuilt) return;
  for (const binding of boundControls()) {
    const value = newValue(binding, before);
    if (value !== undefined) setProps(binding, { value });
  }
  for (const { dataset, slider } of document.querySelectorAll("[data-bind]")) {
    const value = newValue(dataset, before);
    if (value !== undefined) slider.show({ values: [value] });
  }
});

on("click", "[data-go]", (button, event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const changes = JSON.parse(button.dataset.go);
  const leaves = (changes.path || changes.rec) && button.closest("#page");
  if (leaves) byId("main").focus({ preventScroll: true }); // the button is about to go
  afterTyping(() => set(changes));
});

on("click", "[data-act]", (button) => {
  const { act: name, args, confirm: question } = button.dataset;
  const refused = button.matches(".primary") && document.querySelector(".field-error");
  if (refused) toast(`First correct the marked value. ${refused.textContent}`, "bad");
  else if (!question || confirm(question)) afterTyping(() => act(name, JSON.parse(args)));
});

// Enter in a box presses the main button of its row.
on("keydown", ".row input", (input, { key }) => {
  if (key === "Enter") input.closest(".row").querySelector(".primary[data-act]")?.click();
});

// Marks a control whose value is refused, with the reason beneath it.
import { boundElement } from "./dash.js";
import { make } from "./dom.js";

// Without a message, the mark goes. `by` says who marks, so that one cannot remove another's mark.
export function mark(field, by, message) {
  field.querySelector(`.field-error[data-by=${by}]`)?.remove();
  if (message) field.appendChild(make("span", { className: "field-error", role: "alert" }, message)).dataset.by = by;
  for (const input of field.querySelectorAll("input"))
    input.ariaInvalid = field.querySelector(".field-error") ? true : null;
}

const settingsOf = ({ view: { parameters }, options }) => ({
  ...options,
  ...Object.fromEntries(
    Object.entries(parameters).flatMap(([group, values]) =>
      Object.entries(values).map(([name, value]) => [`${group}.${name}`, value]),
    ),
  ),
});
const allButSettings = ({ view, lead }) => JSON.stringify([{ ...view, parameters: null }, lead]);

export function clearRefusal() {
  for (const error of document.querySelectorAll(".field-error[data-by=server]")) mark(error.parentElement, "server");
}

// If two questions differ only in controls that are in sight, marks those and gives their names.
export function markRefusal(good, refused, message) {
  clearRefusal();
  const [before, now] = [good, refused].map(settingsOf);
  const names = Object.keys({ ...before, ...now }).filter((name) => before[name] !== now[name]);
  const fields = names.map((name) => boundElement(name)?.closest(".field")).filter((field) => field?.checkVisibility());
  if (!fields.length || allButSettings(good) !== allButSettings(refused)) return null;
  for (const field of fields) mark(field, "server", `${message} The results are still those of the last good value.`);
  return names;
}

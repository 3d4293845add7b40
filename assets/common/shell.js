// The frame around the pages: the theme, the count of changed parameters, and what any picture may pick or remember.
import { byId, on, whenAdded } from "./dom.js";
import { onChange, set, state } from "./state.js";

// Parameters follow the user from recording to recording, and are folded away, so a change is always in sight.
function showChangedParameters() {
  const lines = ([group, values]) => Object.entries(values).map(([name, value]) => `${group}.${name} = ${value}`);
  const changes = Object.entries(state.parameters).flatMap(lines);
  const textContent = changes.length
    ? `${changes.length} parameter${changes.length > 1 ? "s" : ""} changed. Reset`
    : "";
  Object.assign(byId("parameters-changed"), { textContent, title: changes.join("\n") });
}

document.documentElement.dataset.theme = state.theme;
onChange(({ changed, rebuilt }) => (rebuilt || changed.has("parameters")) && showChangedParameters());

on("click", "#theme-switch", () => {
  const theme = state.theme === "dark" ? "light" : "dark";
  document.documentElement.dataset.theme = theme;
  localStorage.setItem("afdash-theme", theme);
  set({ theme });
});
on("click", "[data-dock]", (button) => (button.ariaPressed = button.parentElement.classList.toggle("docked")));
on("picked", "#page", (_, { detail: { lead } }) => lead && set({ lead }));
on("viewed", ".picture", ({ id }, { detail }) => set({ with_options: { [`view_${id}`]: detail } }));

// Dash draws the frame, and the first page is built when it is there.
export const start = () => whenAdded("#page", () => set({ redraw: true, restored: true }));

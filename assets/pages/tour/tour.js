// The tour. All steps are fetched and drawn as it opens, so a key only changes which one is visible.

import { byId, make, whenAdded } from "../../common/dom.js";
import { awaited, question, request, show } from "../../common/live/request.js";
import { onChange, set, state } from "../../common/state.js";

// A presenter's remote control sends Page Up and Page Down.
const MOVES = {
  ArrowRight: 1,
  ArrowDown: 1,
  PageDown: 1,
  " ": 1,
  ArrowLeft: -1,
  ArrowUp: -1,
  PageUp: -1,
  Home: -Infinity,
  End: Infinity,
};
const PLAIN_TYPE_PX = 14;
let [tour, steps, current] = [null, [], 0];
let cameFrom = "/";

function goTo(index) {
  current = Math.min(Math.max(index, 0), steps.length - 1);
  for (const [at, step] of steps.entries()) step.classList.toggle("current", at === current);
  for (const button of tour.querySelectorAll("[data-to]"))
    button.ariaCurrent = Number(button.dataset.to) === current + 1 ? "step" : null;
  byId("tour-status").textContent =
    `Step ${current + 1} of ${steps.length}: ${steps[current].querySelector("h2").textContent}`;
  const paper = steps[current].querySelector(".ecg")?.viewer;
  paper?.set({ ...paper.picture.settings, calipers: null }); // a step is always met as it was first
  set({ with_options: { step: current ? String(current + 1) : null } });
  scrollTo(0, 0);
}

// The visible step comes first, and then those after it.
async function fill(mine) {
  const waiting = new Set(steps.keys());
  while (waiting.size && mine === tour) {
    const index = [...waiting].find((at) => at >= current) ?? [...waiting].at(-1);
    waiting.delete(index);
    const answer = await awaited(request("tour", { ...question(), args: { step: index + 1 } }));
    if (mine !== tour) return;
    const stage = steps[index].querySelector(".tour-stage");
    const again = make("button", { className: "button", onclick: () => set({ redraw: true }) }, "Try again");
    const failure = make("p", { className: "notice bad", role: "alert" }, `${answer.error} `, again);
    for (const host of stage.querySelectorAll(".picture"))
      host.classList.toggle("used", host.id in (answer.pictures ?? {}));
    if (answer.error) stage.append(failure);
    else show(answer);
    steps[index].classList.add("filled");
  }
}

// The pictures' text grows with the page's.
const scaleType = () =>
  tour?.style.setProperty(
    "--type",
    Math.max((0.8 * Number.parseFloat(getComputedStyle(tour).fontSize)) / PLAIN_TYPE_PX, 1).toFixed(2),
  );
window.addEventListener("resize", scaleType);

// A browser may refuse, and a phone may not be able to; the tour then fills the window.
const fullScreen = (wanted) =>
  (wanted
    ? document.documentElement.requestFullscreen?.()
    : document.fullscreenElement && document.exitFullscreen()
  )?.catch(() => {});

function leave(changes) {
  set({ with_options: { step: null } });
  set(changes);
}

onChange(({ rebuilt }) => {
  if (!(rebuilt && tour)) return;
  tour = null;
  document.body.classList.remove("touring");
  if (state.path !== "/tour") fullScreen(false);
});

whenAdded("#tour", (found) => {
  tour = found;
  document.body.classList.add("touring");
  steps = [...tour.querySelectorAll(".tour-step")];
  byId("tour-screen").hidden = !document.fullscreenEnabled;
  scaleType();
  goTo((Number.parseInt(state.options.step, 10) || 1) - 1);
  fill(tour);
});

// These keys are taken before a picture or a caliper with the focus sees them, so that they always change the step.
function pressed(event) {
  const isForButton = event.key === " " && event.target.closest("button");
  if (!tour || event.ctrlKey || event.metaKey || event.altKey || isForButton) return;
  if (event.key in MOVES) goTo(current + MOVES[event.key]);
  else if (event.key.toLowerCase() === "f") fullScreen(!document.fullscreenElement);
  else if (event.key === "Escape") leave({ path: cameFrom });
  else return;
  event.preventDefault();
  event.stopPropagation();
}
document.addEventListener("keydown", pressed, true);

document.addEventListener(
  "click",
  ({ target, ctrlKey, metaKey, shiftKey }) => {
    const { to, by } = target.dataset ?? {};
    if (target.id === "tour-link" && !(ctrlKey || metaKey || shiftKey)) {
      cameFrom = state.path;
      fullScreen(true);
    }
    if (!target.closest?.(".tour-bar")) return;
    if (to || by) goTo(to ? Number(to) - 1 : current + Number(by));
    else if (target.id === "tour-screen") fullScreen(!document.fullscreenElement);
    else if (target.id === "tour-leave") leave({ path: cameFrom });
    else if (target.id === "tour-explore")
      leave({
        ...JSON.parse(steps[current].dataset.explore),
        start_s: 0,
        duration_s: null,
        methods: null,
        parameters: {},
      });
  },
  true,
);

// The Leads page: stepping through the leads with buttons or arrow keys, and passing on clicks that edit beats.
import { byId, on } from "../../common/dom.js";
import { act } from "../../common/live/actions.js";
import { drawnNow, guessWith } from "../../common/live/results.js";
import { set, state } from "../../common/state.js";

const TAKES_ARROWS =
  "input:not([type=checkbox]), [role=slider], [role=dialog], [role=listbox] [role=option]:not(label)";
let direction = 1;

function beside(by) {
  const leads = byId("lead-steps")?.dataset.leads.split("\n");
  const now = leads?.includes(state.lead) ? state.lead : drawnNow().lead;
  return leads?.at((leads.indexOf(now) + by) % leads.length);
}

function step(by) {
  direction = by;
  if (beside(by)) set({ lead: beside(by), dragged: true });
}

on("click", "[data-step]", ({ dataset }) => step(Number(dataset.step)));
on("keydown", "body", (_, { key, target, altKey, metaKey, ctrlKey }) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (by && !target.closest(TAKES_ARROWS) && !altKey && !metaKey && !ctrlKey) step(by);
});
on("picked", "#lead-time", (_, { detail }) => act("lead-beat", detail));
guessWith((name) => (name === "lead" ? [direction, -direction].map((by) => ({ lead: beside(by) })) : []));

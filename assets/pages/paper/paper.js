// The ECG paper on the maps page: fetches its samples while it is open, and keeps its settings in the address.
import { byId, on, same } from "../../common/dom.js";
import { awaited, request, show } from "../../common/live/request.js";
import { showError } from "../../common/messages.js";
import { set, state } from "../../common/state.js";

const PREFIX = "paper_";
const REST_MS = 120; // of the time slider, before samples are asked for
let waiting = null;

function settings() {
  const own = Object.entries(state.options).filter(([name]) => name.startsWith(PREFIX));
  return Object.fromEntries(own.map(([name, value]) => [name.slice(PREFIX.length), value]));
}

function remember(changes) {
  set({ with_options: Object.fromEntries(Object.entries(changes).map(([name, value]) => [PREFIX + name, value])) });
}

// What the page has drawn is kept on the card, and goes when the page does.
async function ask(at = Number(settings().at)) {
  const card = byId("paper-card");
  if (!card) return;
  const isOpen = (settings().card ?? card.dataset.usual) === "open";
  byId("paper-body").hidden = !isOpen;
  Object.assign(byId("paper-switch"), { ariaExpanded: isOpen, ariaLabel: `${isOpen ? "Hide" : "Show"} the ECG paper` });
  if (!isOpen || !card.fields) return;
  const asking = awaited(request("paper", { ...card.fields, args: { at_s: at || 0 } }));
  card.asking = asking;
  const answer = await asking;
  if (!card.isConnected || asking !== card.asking) return;
  showError("paper", answer.error);
  if (answer.error) return;
  answer.pictures.paper.settings = settings();
  show(answer);
  byId("paper").viewer.set({ lead: state.lead });
}

// A new lead alone needs no new samples.
on("answered", "[data-result=maps], [data-result=alone]", (_, { detail: { fields, edited } }) => {
  const card = byId("paper-card");
  const stays = !edited && same([fields.view, fields.drawn], [card.fields?.view, card.fields?.drawn]);
  card.fields = fields;
  if (stays) byId("paper").viewer?.set({ lead: state.lead });
  else ask();
});

on("adjusted", "#paper", (_, { detail }) => ("lead" in detail ? set({ lead: detail.lead }) : remember(detail)));
on("lacking", "#paper", (_, { detail: at }) => {
  clearTimeout(waiting);
  waiting = setTimeout(ask, REST_MS, at);
});
on("click", "#paper-switch", () => {
  const wanted = byId("paper-body").hidden ? "open" : "closed";
  remember({ card: wanted === byId("paper-card").dataset.usual ? null : wanted });
  ask();
});

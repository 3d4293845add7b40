// The time window in the bar above the pages: moving it, and playing it through the recording.
import { boundControls, setProps } from "./dash.js";
import { byId, on } from "./dom.js";
import { guessWith, isBusy } from "./live/results.js";
import { onChange, set, state } from "./state.js";

const SHORTEST_S = 4;
const USUAL_S = 10;
const slider = () => byId("bar-start")?.slider;
const tenths = (seconds) => Math.round(seconds * 10) / 10;
const totalS = () => Number(byId("bar-start").dataset.total);
const lengthS = () => Number(byId("bar-start").dataset.length);
const roomFor = (length) => Math.max(tenths(totalS() - length), 0);
let timer = null;

function move(start_s, duration_s = lengthS()) {
  byId("bar-start").dataset.length = duration_s;
  slider().show({ max: roomFor(duration_s), values: [start_s] });
  set({ start_s, duration_s, dragged: true });
}

function stopPlaying() {
  timer = clearInterval(timer);
  byId("bar-play")?.replaceChildren("Play");
}

export function chooseLength(length) {
  stopPlaying();
  move(Math.min(slider().now.values[0], roomFor(length)), length);
}

// A window that is the whole recording has no room to move, so a shorter one is played.
function play() {
  const length = roomFor(lengthS()) ? lengthS() : totalS() >= 3 * USUAL_S ? USUAL_S : SHORTEST_S;
  setProps(
    boundControls().find(({ name }) => name === "duration_s"),
    { value: length },
  );
  byId("bar-play").replaceChildren("Pause");
  const step = () =>
    state.start_s >= roomFor(length) ? 0 : Math.min(tenths(state.start_s + length / 4), roomFor(length));
  timer = setInterval(() => isBusy() || move(step(), length), 500);
}

on("click", "#bar-play", () => (timer ? stopPlaying() : play()));
on("slid", "#bar-start", (_, { detail: [start] }) => move(start));
onChange(({ rebuilt }) => rebuilt && stopPlaying());

// A point of a trend carries its window's start.
on("picked", "#page", (_, { detail: { start_s } }) => {
  if (start_s === undefined) return;
  if (lengthS() <= USUAL_S) move(start_s);
  else set({ start_s, duration_s: USUAL_S, redraw: true });
});

// After one step of the window, another such step is likely.
guessWith((_name, before, { view }) => {
  const start_s = tenths(2 * view.start_s - (before?.view.start_s ?? view.start_s));
  const moved = before && before.view.start_s !== view.start_s;
  return moved && start_s >= 0 && start_s <= slider()?.now.max ? [{ start_s }] : [];
});

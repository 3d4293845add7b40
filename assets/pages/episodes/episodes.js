// The Episodes page: zooming and clicking the timeline, the table's rows, and taking a time from a strip.

import { offerToGrids } from "../../common/dash.js";
import { byId, on } from "../../common/dom.js";
import { act } from "../../common/live/actions.js";
import { drawnNow } from "../../common/live/results.js";
import { set, state } from "../../common/state.js";

const totalS = () => byId("episodes-timeline")?.viewer?.picture.layout.xaxis.maxallowed;
const NARROWEST_S = 10;
const REACH_PX = 5; // a click this close to a run counts as on it
const DOUBLE_CLICK_MS = 250;
const FIELDS = { "episodes-onset": "episodes-from", "episodes-end": "episodes-to", "episodes-window": "episodes-at" };

// The zoom is an option, so the address keeps it and the server draws that part in more detail.
function zoomTo(from, to) {
  const total = totalS();
  if (!total) return;
  const width = Math.min(Math.max(to - from, NARROWEST_S), total);
  const start = Math.min(Math.max((from + to - width) / 2, 0), total - width);
  const zoom = width < total - 0.1 ? `${start.toFixed(1)}-${(start + width).toFixed(1)}` : null;
  set({ with_options: { zoom } });
}
const zoomOut = () => zoomTo(0, Number.MAX_VALUE);

function zoomBy(how) {
  const total = totalS();
  const [from, to] = state.options.zoom?.split("-").map(Number) ?? [0, total];
  const half = (to - from) / 2;
  const viewed = state.start_s + (state.duration_s ?? 0) / 2;
  const centre = from < viewed && viewed < to ? viewed : from + half;
  const spans = {
    earlier: [from - half, to - half],
    later: [from + half, to + half],
    in: [centre - half / 3, centre + half / 3],
    out: [from - 2 * half, to + 2 * half],
  };
  if (how === "whole") zoomOut();
  else zoomTo(...(spans[how] ?? how.split(",").map(Number)));
}

let clickTimer = null;
let resetAt = -Infinity;
on("zoomed", "#episodes-timeline", (_, { detail }) => {
  if (performance.now() - resetAt > 4 * DOUBLE_CLICK_MS) zoomTo(...detail); // Plotly zooms at a double click too
});

let revealing = false; // whether the next strips that are drawn should be scrolled into sight
function pick(time_s, reach_s, whole_run) {
  revealing = true;
  act("episodes-pick", { time_s, reach_s, whole_run });
}

function timelineClicked({ x, perPixel, inTopPanel }) {
  const second = clickTimer !== null;
  clearTimeout(clickTimer);
  clickTimer = null;
  if (second) {
    resetAt = performance.now();
    zoomOut();
    return;
  }
  clickTimer = setTimeout(() => {
    clickTimer = null;
    if (totalS()) pick(x, REACH_PX * perPixel, inTopPanel);
  }, DOUBLE_CLICK_MS);
}

// As afdash/metadata/clock.py writes it.
function timeText(time) {
  const start = drawnNow().time_of_day_s;
  const tenths = Math.round((time + (start ?? 0)) * 10);
  const hours = Math.floor(tenths / 36000);
  const padded = (text, length) => String(text).padStart(length, "0");
  const rest = `${padded(Math.floor(tenths / 600) % 60, 2)}:${padded(((tenths % 600) / 10).toFixed(1), 4)}`;
  return `${start === null ? hours : padded(hours % 24, 2)}:${rest}`;
}

on("picked", ".strip > div", ({ id, viewer }, { detail: { time_s } }) => {
  if (!byId(FIELDS[id])) return;
  set({ with_form: { [FIELDS[id]]: timeText(time_s) } });
  viewer.show({ ...viewer.picture, findings: { proposed: time_s } });
});

// Plotly covers the page while a button is down, so the press is noted first, and the release is heard everywhere.
let pressed = null;
const notePress = (event) => (pressed = !event.button && event.target.closest?.(".episodes .nsewdrag") ? event : null);
document.addEventListener("pointerdown", notePress, true);
document.addEventListener("pointerup", (up) => {
  const isClick = pressed && Math.hypot(up.clientX - pressed.clientX, up.clientY - pressed.clientY) <= REACH_PX;
  pressed = null;
  if (isClick) timelineClicked(byId("episodes-timeline").viewer.placeOf(up));
});

on("answered", "[data-result=episodes]", () => {
  if (revealing) document.querySelector(".strip:not([hidden])")?.scrollIntoView({ block: "nearest" });
  revealing = false;
});

let shownStart = null;
offerToGrids({
  chooseEpisodeRow({ data, event, type }) {
    if (type !== "cellKeyDown" || event.key === "Enter") pick(data.start_s + data.duration_s / 2, 0, true);
  },
  showChosenRow({ api }) {
    api.forEachNode((node) => {
      if (!node.data.chosen || node.data.start_s === shownStart) return;
      shownStart = node.data.start_s;
      setTimeout(() => api.isDestroyed() || api.ensureNodeVisible(node));
    });
  },
});

on("click", "[data-zoom]", ({ dataset }) => {
  zoomBy(dataset.zoom);
  byId("episodes-timeline").scrollIntoView({ block: "nearest" });
});

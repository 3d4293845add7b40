// Calipers on a sheet: two instants on one row, which the mouse, a finger or the arrow keys move.
import { clamp, make } from "../dom.js";
import { label, line } from "./sheet.js";

const [FINE_S, COARSE_S, NARROWEST_S, FIRST_S] = [0.002, 0.04, 0.01, 0.2];
const DRAG_FROM_PX = 4;
const CLOSEST_MARCH_MM = 1;
const SOURCES = { measured: "Measured rate", lead: "This lead's rate" };
const HANDLES = { first: "First caliper", both: "Both calipers", second: "Second caliper" };

// Finds the start, near the sheet's middle, from which marks at this rate best match a lead's peaks.
// A catheter's spikes have both signs, so their magnitude is used.
function crest(data, lead, hz, plan) {
  const [signal, height] = data.atrial ? [data.atrial, Number] : [data.raw, Math.abs];
  const middle = (plan.from + plan.to) / 2;
  let [real, imaginary] = [0, 0];
  for (let i = signal.index(plan.from); i <= signal.index(plan.to); i += 1) {
    const [mv, angle] = [height(signal.mv(lead, i)) || 0, 2 * Math.PI * hz * (signal.time(i) - middle)];
    real += mv * Math.cos(angle);
    imaginary += mv * Math.sin(angle);
  }
  return middle + Math.atan2(imaginary, real) / (2 * Math.PI * hz);
}

const ownRow = (view, plan) => plan.rows.findLastIndex((row) => row.leads.length === 1 && row.leads[0] === view.lead);

export const ratesOf = (data, view) => ({ measured: data.rate?.hz, lead: data.rate?.leads?.[view.lead] });

// Gives the calipers' position, or null. At a measured rate they start on a peak, unless the user moved them.
export function calipersOf(data, view, plan) {
  const inside = view.calipers?.slice(0, 2).every((time) => time >= data.window[0] && time <= data.window[1]);
  let [first, second, row] = inside ? view.calipers : [];
  if (view.march in SOURCES) {
    const hz = ratesOf(data, view)[view.march];
    if (!hz) return null;
    first ??= crest(data, view.lead, hz, plan) - Math.floor(view.waves / 2) / hz;
    second = first + view.waves / hz;
  }
  if (first === undefined || first === second) return null;
  row = clamp(Math.round(row ?? ownRow(view, plan)), 0, plan.rows.length - 1);
  return { first, second, row, cycle: Math.abs(second - first) / view.waves };
}

export function newCalipers(view, plan) {
  const first = plan.from + plan.span / 2;
  return [first, Math.min(first + FIRST_S * view.waves, plan.to), ownRow(view, plan)];
}

export function readingText({ cycle }, { waves }) {
  const each = `${Math.round(1000 * cycle)} ms, ${(1 / cycle).toFixed(2)} Hz, ${Math.round(60 / cycle)}/min`;
  return waves > 1 ? `${Math.round(1000 * cycle * waves)} ms over ${waves} waves: ${each}` : each;
}

export function drawCalipers({ data, calipers, view, plan }) {
  const { first, second, cycle } = calipers;
  const { top } = plan.rows[calipers.row];
  const shown = (time) => time >= plan.from && time <= plan.to;
  const uprights = (times, y, height) =>
    times
      .filter(shown)
      .map((time) => `M${plan.x(time).toFixed(2)} ${y}v${height}`)
      .join("");
  const steps = [];
  if (cycle * view.speed >= CLOSEST_MARCH_MM) {
    const [from, to] = view.march ? [plan.from, plan.to] : [Math.min(first, second), Math.max(first, second)];
    for (let count = Math.ceil((from - first) / cycle); first + count * cycle <= to; count += 1)
      steps.push(first + count * cycle);
  }
  const [left, right] = [first, second].map((time) => plan.x(clamp(time, plan.from, plan.to)));
  const doubt = view.march === "measured" && data.rate.trust === "low" ? " (low trust)" : "";
  const said = `${SOURCES[view.march] ?? "Calipers"}${doubt}: ${readingText(calipers, view)}`;
  const size = Math.min(plan.font, plan.width / (0.62 * said.length));
  return [
    line(uprights(steps, top + 5, plan.lane - 6), "accent", 0.22, { class: "ecg-march", opacity: 0.8 }),
    line(uprights([first, second], plan.top, plan.bottom - plan.top), "accent", 0.15, { "stroke-dasharray": "1 1" }),
    line(`${uprights([first, second], top + 4, plan.lane - 4)}M${left} ${top + 4}H${right}`, "accent", 0.45, {
      class: "ecg-legs",
    }),
    label(said, plan.width - 1, plan.height - 1.2, {
      fill: "var(--accent)",
      "font-size": size,
      "font-weight": 600,
      "text-anchor": "end",
    }),
  ];
}

// Moves one handle, or both, `by` seconds. The handles stay on the sheet and never meet.
function moved({ first, second, row }, handle, by, plan) {
  const within = (time) => clamp(time, plan.from, plan.to);
  if (handle === "both") {
    const shift = clamp(
      by,
      Math.min(plan.from - Math.min(first, second), 0),
      Math.max(plan.to - Math.max(first, second), 0),
    );
    return [first + shift, second + shift, row];
  }
  const legs = handle === "first" ? [within(first + by), second] : [first, within(second + by)];
  return Math.abs(legs[1] - legs[0]) < NARROWEST_S ? null : [...legs, row];
}

// `now` gives the sheet's plan, view and calipers; `change` takes new settings. Returns what places the handles.
export function listenToCalipers(stage, now, change, clicked) {
  const handles = Object.entries(HANDLES).map(([name, label]) => {
    const handle = make("div", { className: "ecg-handle", tabIndex: 0, hidden: true });
    handle.setAttribute("role", "slider");
    handle.setAttribute("aria-label", label);
    handle.dataset.handle = name;
    return handle;
  });
  stage.append(...handles);

  // Moving a single handle replaces the measured interval with the user's own.
  function move(calipers, handle) {
    const { march } = now().view;
    if (calipers) change({ calipers, march: march in SOURCES && handle !== "both" ? "own" : march });
  }

  function place(event) {
    const [{ plan }, box] = [now(), stage.getBoundingClientRect()];
    const [x, y] = [event.clientX - box.left, event.clientY - box.top].map((px) => (px * plan.width) / box.width);
    return {
      time: clamp(plan.time(x), plan.from, plan.to),
      row: clamp(Math.floor((y - plan.top) / plan.lane), 0, plan.rows.length - 1),
    };
  }

  stage.onpointerdown = (down) => {
    if (down.button !== 0 || !down.isPrimary || !now().plan) return;
    const [start, { calipers }, { handle, lead }] = [place(down), now(), down.target.dataset];
    let dragged = Boolean(handle);
    stage.setPointerCapture(down.pointerId);
    stage.onpointermove = (event) => {
      dragged ||= Math.abs(event.clientX - down.clientX) > DRAG_FROM_PX;
      if (!dragged) return;
      const [{ time, row }, { plan }] = [place(event), now()];
      if (handle)
        move(moved({ ...calipers, ...(handle === "both" && { row }) }, handle, time - start.time, plan), handle);
      else move(moved({ first: start.time, second: time, row: start.row }, "second", 0, plan));
    };
    stage.onpointerup = () => dragged || clicked(start.time, lead);
    stage.onlostpointercapture = () => Object.assign(stage, { onpointermove: null, onpointerup: null });
  };

  stage.onkeydown = (event) => {
    const [{ calipers, plan }, { handle }] = [now(), event.target.dataset];
    const [across, down] = [{ ArrowLeft: -1, ArrowRight: 1 }[event.key], { ArrowUp: -1, ArrowDown: 1 }[event.key]];
    if (!handle || !(across || down) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    if (down) move([calipers.first, calipers.second, clamp(calipers.row + down, 0, plan.rows.length - 1)], "both");
    else move(moved(calipers, handle, across * (event.shiftKey ? COARSE_S : FINE_S), plan), handle);
  };

  return () => {
    const { calipers, plan, view } = now();
    for (const handle of handles) {
      const name = handle.dataset.handle;
      const time = calipers && (name === "both" ? (calipers.first + calipers.second) / 2 : calipers[name]);
      handle.hidden = !calipers || time < plan.from || time > plan.to;
      if (handle.hidden) continue;
      const y = plan.rows[calipers.row].top + (name === "both" ? 4 : plan.lane);
      Object.assign(handle.style, {
        left: `${(100 * plan.x(time)) / plan.width}%`,
        top: `${(100 * y) / plan.height}%`,
      });
      // The two lower handles lean outwards, so that a finger can tell them apart.
      handle.dataset.lean =
        name === "both" ? "" : time === Math.min(calipers.first, calipers.second) ? "left" : "right";
      const values = {
        min: plan.from,
        max: plan.to,
        now: time,
        text: `At ${time.toFixed(3)} s. ${readingText(calipers, view)}`,
      };
      for (const [key, value] of Object.entries(values)) handle.setAttribute(`aria-value${key}`, value);
    }
  };
}

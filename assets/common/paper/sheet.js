// Lays out a sheet of ECG paper and draws it as SVG. Every length is in millimetres of paper.
// The data comes from afdash/web/figures/paper.py.
import { clamp, fromBase64 } from "../dom.js";

const [WIDEST, LEFT, TOP, BOTTOM, SQUARE] = [260, 10, 5, 10, 5];
const FEWEST_PX_PER_MM = 3; // a narrower screen gets a shorter sheet, not a finer grid
const FOUR_COLUMNS_FROM_S = 8;
const ONE_FOOTER_FROM = 230; // on a narrower sheet the calipers' reading has a line of its own
const LARGEST_FONT = 3.7; // the margins cannot hold larger text
const TRACE_MM = 0.27;
const MISSING = -32768;
export const LEADS_PER_SHEET = 12;
const short = (value) => Number(value.toFixed(2));

// Text is only ever set as text, so a lead's name cannot become markup.
export function shape(tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}
export const line = (d, colour, width, more) =>
  shape("path", { d, fill: "none", stroke: `var(--${colour})`, "stroke-width": width, ...more });
export const label = (text, x, y, more) =>
  shape("text", { x: short(x), y: short(y), fill: "var(--text)", ...more }, text);

function unpacked({ counts, steps, ...rest }) {
  const numbers = new Int16Array(fromBase64(counts).buffer);
  const length = numbers.length / steps.length;
  const index = (time) => clamp(Math.round((time - rest.start) * rest.fs), 0, length - 1);
  const mv = (lead, i) =>
    numbers[lead * length + i] === MISSING ? Number.NaN : numbers[lead * length + i] * steps[lead];
  return { ...rest, index, mv, end: rest.start + length / rest.fs, time: (i) => rest.start + i / rest.fs };
}

export const unpackSheet = (sent) => ({
  ...sent,
  raw: unpacked(sent.raw),
  atrial: sent.atrial && unpacked(sent.atrial),
});

// Twelve leads stand in columns that follow each other in time, above a rhythm strip. Others get a row each.
function rowsOf(data, view, leads, span) {
  const signal = view.signal === "atrial" ? "atrial" : "raw";
  let rows = leads.map((lead) => ({ signal, leads: [lead] }));
  if (data.twelve && leads[0] === data.order[0] && view.layout === "columns") {
    const count = span >= FOUR_COLUMNS_FROM_S ? 3 : 6;
    rows = leads.slice(0, count).map((_, row) => ({ signal, leads: leads.filter((__, at) => at % count === row) }));
    rows.push({ signal, leads: [view.lead] });
  }
  if (view.signal === "both")
    rows.splice(rows.findLastIndex((row) => row.leads[0] === view.lead) + 1, 0, {
      signal: "atrial",
      leads: [view.lead],
    });
  return rows;
}

// Computes the layout. The sheet shows the group of twelve leads that has the chosen one.
export function planSheet(data, view, widthPx, type = 1) {
  const width = clamp(SQUARE * Math.floor(widthPx / FEWEST_PX_PER_MM / SQUARE), 12 * SQUARE, WIDEST);
  const [first, last] = data.window;
  const span = Math.min((width - LEFT) / view.speed, last - first);
  const wanted = view.at ?? (data.marked ? (data.marked[0] + data.marked[1] - span) / 2 : first);
  const from = wanted < last ? clamp(wanted, first, last - span) : first;
  const firstLead = LEADS_PER_SHEET * Math.floor(data.order.indexOf(view.lead) / LEADS_PER_SHEET);
  const leads = data.order.slice(firstLead, firstLead + LEADS_PER_SHEET);
  const rows = rowsOf(data, view, leads, span);
  const lane = rows.length > 8 ? 15 : rows.length > 5 ? 20 : 25;
  for (const [index, row] of rows.entries()) {
    const top = TOP + index * lane;
    const each = span / row.leads.length;
    const cells = row.leads.map((lead, column) => ({
      lead,
      from: from + column * each,
      to: from + (column + 1) * each,
    }));
    Object.assign(row, { top, cells, zero: top + (lane > 20 ? 15 : 10), gain: view.gains[row.signal] });
  }
  const bottom = TOP + rows.length * lane;
  const font = Math.max((11.5 * width) / widthPx, Math.min(2.6 * type, LARGEST_FONT));
  const [x, time] = [(t) => LEFT + (t - from) * view.speed, (mm) => from + (mm - LEFT) / view.speed];
  return {
    width,
    height: bottom + BOTTOM + (width < ONE_FOOTER_FROM ? SQUARE : 0),
    top: TOP,
    bottom,
    lane,
    font,
    rows,
    leads,
    firstLead,
    from,
    to: from + span,
    span,
    x,
    time,
  };
}

// One path of crossing lines takes a browser several times longer to paint than the two directions apart.
function grid({ width, height, bottom }) {
  const lines = (step, colour, thickness) => {
    let [upright, level] = ["", ""];
    for (let x = 0; x <= width; x += step) upright += `M${x} ${TOP}V${bottom}`;
    for (let y = TOP; y <= bottom; y += step) level += `M0 ${y}H${width}`;
    return [upright, level].map((d) => line(d, colour, thickness));
  };
  return [
    shape("rect", { width, height, fill: "var(--paper)" }),
    ...lines(1, "paper-fine", 0.1),
    ...lines(SQUARE, "paper-bold", 0.18),
  ];
}

// Each fifth of a millimetre keeps its lowest and highest sample, so no spike is lost.
function trace(signal, { lead, from, to }, row, plan, speed) {
  const [last, step] = [signal.index(to), Math.max(Math.floor(signal.fs / speed / 5), 1)];
  let [d, pen] = ["", "M"];
  for (let i = signal.index(from); i <= last; i += step) {
    let [low, high] = [i, i];
    for (let j = i + 1; j < i + step && j <= last; j += 1) {
      if (signal.mv(lead, j) < signal.mv(lead, low)) low = j;
      if (signal.mv(lead, j) > signal.mv(lead, high)) high = j;
    }
    const isThin = row.gain * (signal.mv(lead, high) - signal.mv(lead, low)) < TRACE_MM;
    for (const j of isThin || low === high
      ? [Math.abs(signal.mv(lead, low)) > Math.abs(signal.mv(lead, high)) ? low : high]
      : [Math.min(low, high), Math.max(low, high)]) {
      const y = row.zero - row.gain * signal.mv(lead, j);
      if (!Number.isNaN(y)) d += `${pen}${Math.round(plan.x(signal.time(j)) * 100) / 100} ${Math.round(y * 100) / 100}`;
      pen = Number.isNaN(y) ? "M" : "L";
    }
  }
  return d;
}

// The pulse is 1 mV if that fits the row, and otherwise 10 mm with its voltage as a label.
function calibration(row, plan) {
  const mv = row.gain >= 5 && row.gain <= 20 && row.zero - row.gain >= 0 ? 1 : 10 / row.gain;
  const pulse = line(`M1 ${row.zero}h1.5v${-mv * row.gain}h5v${mv * row.gain}h1.5`, "text", 0.25, {
    class: "ecg-pulse",
  });
  return [
    pulse,
    label(`${Number(mv.toPrecision(2))} mV`, 0.5, row.zero + 3.5, { "font-size": Math.min(0.8 * plan.font, 2.8) }),
  ];
}

// Activations are marked on the atrial signal's trace, or in a line under a raw rhythm strip.
function activations(data, cell, row, plan) {
  const { times, sure } = data.activations[cell.lead];
  let d = "";
  for (const time of times.filter((t) => t >= cell.from && t < cell.to)) {
    const y =
      row.signal === "atrial"
        ? row.zero - row.gain * data.atrial.mv(cell.lead, data.atrial.index(time))
        : row.top + plan.lane - 2;
    d += `M${short(plan.x(time) - 0.5)} ${short(y)}a.5 .5 0 1 0 1 0a.5 .5 0 1 0-1 0`;
  }
  return line(d, sure ? "good" : "muted", 0.2, { class: "ecg-activations", fill: sure ? "var(--good)" : "none" });
}

function drawRow(data, view, row, plan) {
  const drawn = data.calibrated ? calibration(row, plan) : [];
  for (const cell of row.cells) {
    const [x, problem, isStrip] = [plan.x(cell.from), data.problems?.[cell.lead], row.cells.length === 1];
    const path = trace(data[row.signal], cell, row, plan, view.speed);
    const named = {
      class: "ecg-trace",
      "data-name": data.names[cell.lead],
      "data-signal": row.signal,
      "stroke-linejoin": "bevel",
    };
    drawn.push(line(path, problem ? "line-strong" : "text", TRACE_MM, named));
    if (cell.from > plan.from) drawn.push(line(`M${short(x)} ${row.zero - 4}v2.5m0 3v2.5`, "text", 0.35));
    const marked = row.signal === "atrial" || (isStrip && view.signal === "raw");
    if (view.activations && data.activations && marked) drawn.push(activations(data, cell, row, plan));
    const beside = view.signal === "both" && row.signal === "atrial";
    const room = Math.floor(((cell.to - cell.from) * view.speed) / (0.6 * plan.font));
    const name =
      data.names[cell.lead].length > room
        ? `${data.names[cell.lead].slice(0, Math.max(room - 1, 3))}…`
        : data.names[cell.lead];
    const words = [name, beside && "atrial", beside && data.calibrated && `${row.gain} mm/mV`, problem && "left out"];
    const chosen = cell.lead === view.lead && data.atrial && data.names.length > 1;
    const halo = { stroke: "var(--paper)", "stroke-width": 0.8, "paint-order": "stroke", "stroke-linejoin": "round" };
    const style = { fill: `var(--${chosen ? "accent" : "text"})`, "font-weight": 600, "data-lead": cell.lead, ...halo };
    const text = label(words.filter(Boolean).join(", "), x + 1, row.top + plan.font + 0.5, style);
    if (problem) text.append(shape("title", {}, problem));
    drawn.push(text);
  }
  return drawn;
}

function beats(data, plan) {
  const drawn = [];
  let d = "";
  for (const [time, interval] of data.beats.filter(([t]) => t >= plan.from && t <= plan.to)) {
    d += `M${short(plan.x(time) - 1)} 2.2h2l-1 2.2z`;
    const [middle, room] = [time - interval / 2, plan.x(time) - plan.x(time - interval)];
    const style = { "text-anchor": "middle", fill: "var(--muted)", "font-size": 0.85 * plan.font };
    if (middle > plan.from && room > 2 * plan.font)
      drawn.push(label(Math.round(60 / interval), plan.x(middle), 4, style));
  }
  return [shape("path", { d, class: "ecg-beats", fill: "var(--mark)" }), ...drawn];
}

// Draws the rhythm as a ribbon, and a marked instant or stretch.
function context(data, plan) {
  const x = (time) => short(plan.x(clamp(time, plan.from, plan.to)));
  const band = (from, to, y, height, more) =>
    shape("rect", { x: x(from), width: short(x(to) - x(from)), y, height, ...more });
  const upright = (time, more) =>
    time >= plan.from && time <= plan.to ? [line(`M${x(time)} ${TOP}V${plan.bottom}`, "mark", 0.5, more)] : [];
  const drawn = (data.ribbon ?? []).map(([from, to, fill]) => band(from, to, plan.bottom - 1.5, 1.5, { fill }));
  const [from, to] = data.marked ?? [];
  if (from < to)
    drawn.push(
      band(from, to, TOP, plan.bottom - TOP, { fill: "var(--accent)", opacity: 0.04 }),
      band(from, to, TOP, 0.6, { fill: "var(--accent)" }),
    );
  return [
    ...drawn,
    ...(from === to ? upright(from) : []),
    ...upright(data.proposed ?? Number.NaN, { "stroke-dasharray": "1 1" }),
  ];
}

function footer(data, view, plan) {
  const muted = { fill: "var(--muted)", "font-size": 0.9 * plan.font };
  const drawn = [];
  let free = 0;
  for (const [time, text] of data.ticks.filter(([t]) => t >= plan.from && t <= plan.to)) {
    const [x, half] = [plan.x(time), 0.3 * plan.font * text.length];
    if (x - half < free || x + half > plan.width) continue;
    free = x + half;
    drawn.push(
      line(`M${short(x)} ${plan.bottom}v1`, "muted", 0.25),
      label(text, x, plan.bottom + 1 + 0.9 * plan.font, { ...muted, "text-anchor": "middle" }),
    );
  }
  const atrial = view.signal === "atrial";
  const gain = data.calibrated ? `${view.gains[atrial ? "atrial" : "raw"]} mm/mV` : "uncalibrated";
  const remarks = atrial ? ["atrial signal", ...data.remarks.slice(1)] : data.remarks;
  return [
    ...drawn,
    label([`${view.speed} mm/s`, gain, ...remarks].join(", "), 1, plan.bottom + BOTTOM - 1.2, {
      ...muted,
      class: "ecg-scale",
    }),
  ];
}

export const drawSheet = (data, view, plan) => [
  ...grid(plan),
  ...context(data, plan),
  ...plan.rows.flatMap((row) => drawRow(data, view, row, plan)),
  ...(view.beats && data.beats ? beats(data, plan) : []),
  ...footer(data, view, plan),
];

// Draws the strips of afdash/web/figures/strips.py: rows of signals on one axis. Zooming needs no server.

import { clamp } from "../dom.js";
import { colouredCanvas, fittedText, numberText, rectangle, roundTicks, SYMBOLS, textWidth } from "./drawing.js";

const [ROW, TITLE, AXIS, LEFT, RIGHT] = [150, 30, 44, 64, 12];
const [REACH_PX, LEAST_DRAG_PX, SHORTEST_S] = [10, 8, 0.02];

const timeOf = (series, index) => series.x?.[index] ?? series.start + index * series.step;

// Gives the first index whose time is at least `time`.
function indexOf(series, time) {
  let [low, high] = [0, series.y.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(series, middle) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

const inSpan = (series, [from, to]) => [
  Math.max(indexOf(series, from) - 1, 0),
  Math.min(indexOf(series, to) + 1, series.y.length),
];

// Where samples crowd, each pixel keeps its lowest and highest, so that no spike is lost.
function polyline(series, span, pixels, toX, toY) {
  const [[first, end], { y }, points] = [inSpan(series, span), series, []];
  const size = Math.max(Math.floor((end - first) / pixels), 1);
  for (let start = first; start < end; start += size) {
    let [low, high] = [start, start];
    for (let i = start + 1; i < Math.min(start + size, end); i += 1) {
      if (y[i] < y[low] || Number.isNaN(y[low])) low = i;
      if (y[i] > y[high] || Number.isNaN(y[high])) high = i;
    }
    for (const i of low === high ? [low] : [Math.min(low, high), Math.max(low, high)])
      points.push(toX(timeOf(series, i)), toY(y[i]));
  }
  return points;
}

const images = new WeakMap();

function rowItems(row, { box, toX, toY }, span, times, { theme, type, fineness }) {
  const [clip, small] = [rectangle(box), { size: 12 * type, fill: theme.muted }];
  const levels =
    row.ticks ??
    roundTicks(...row.limits, Math.min(box.height / (17 * type), 7)).map((value) => [value, numberText(value)]);
  const shown = levels.filter(([value]) => value >= row.limits[0] && value <= row.limits[1]);
  const grid = [
    ...shown.map(([value]) => `M${box.x},${Math.round(toY(value)) + 0.5}h${box.width}`),
    ...times.map((time) => `M${Math.round(toX(time)) + 0.5},${box.y}v${box.height}`),
  ];
  const heading = { size: 13 * type, bold: true };
  const title = {
    text: fittedText(row.title, heading, box.width),
    x: box.x,
    y: box.y - 11 * type,
    ...heading,
    fill: theme.text,
    align: "left",
  };
  const after = textWidth(row.title, title) + 10;
  const detail = { ...title, ...small, bold: false, text: row.detail, x: box.x + after };
  const fits = after + textWidth(row.detail, detail) <= box.width;
  const items = [
    { path: grid.join(""), stroke: theme.grid },
    title,
    {
      text: fittedText(row.unit, small, box.height + 20),
      x: 9 * type,
      y: box.y + box.height / 2,
      turned: true,
      ...small,
    },
    ...shown.map(([value, text]) => ({ text, x: box.x - 5, y: toY(value), align: "right", ...small })),
  ];
  if (row.image) {
    const {
      values,
      columns,
      scale,
      span: [from, to],
      veils,
    } = row.image;
    if (!images.has(row.image)) images.set(row.image, colouredCanvas(values, columns, scale));
    items.push({ image: images.get(row.image), ...box, x: toX(from), width: toX(to) - toX(from), clip });
    for (const [x, y] of veils)
      items.push({
        polyline: [...x].flatMap((time, i) => [toX(time), toY(y[i])]),
        fill: "#ffffff",
        opacity: 0.45,
        clip,
      });
  }
  for (const series of row.series) {
    const [first, end] = inSpan(series, span);
    const symbol = (_, k) =>
      Number.isNaN(series.y[first + k])
        ? ""
        : SYMBOLS[series.symbol](toX(timeOf(series, first + k)), toY(series.y[first + k]), series.radius * type);
    // Lines wider than a pixel take the browser ten times as long.
    const line = {
      stroke: series.colour,
      width: type * (fineness > 1 ? 1.1 : 1),
      dash: series.dashed ? [6, 4] : undefined,
      clip,
    };
    items.push(
      series.symbol
        ? { path: Array.from({ length: end - first }, symbol).join(""), fill: series.colour, clip }
        : { polyline: polyline(series, span, box.width, toX, toY), ...line },
    );
  }
  // A detail that has no room beside its title stands below it, on top of the signal.
  return [...items, fits ? detail : { ...detail, x: box.x + 2, y: box.y + 7 * type, halo: theme.surface }];
}

const axisTitle = ({ axis: [name, unit] }) => `${name} (${unit})`;

function csvRows(strips, span) {
  const lines = [];
  const visible = (time) => time >= span[0] && time <= span[1];
  for (const { series, image, limits, unit } of strips.rows) {
    for (const one of series.filter(({ name }) => name)) {
      for (const [i, y] of one.y.entries())
        if (visible(timeOf(one, i))) lines.push([one.name, "", timeOf(one, i), y, "", "", axisTitle(strips), unit]);
    }
    for (const [i, value] of (image?.values ?? []).entries()) {
      const time = image.span[0] + (((i % image.columns) + 0.5) / image.columns) * (image.span[1] - image.span[0]);
      const y =
        limits[0] +
        ((Math.floor(i / image.columns) + 0.5) / (image.values.length / image.columns)) * (limits[1] - limits[0]);
      if (visible(time)) lines.push([image.scale.title, "", time, y, "", value, axisTitle(strips), unit]);
    }
  }
  return lines;
}

// `view` is "from_to": the zoom in seconds. It is kept for another lead, but not for a window outside it.
export function stripsKind(_host, stage) {
  let [strips, placed] = [null, []];
  stage.canvas.tabIndex = 0;
  const span = () => {
    const [from, to] = stage.view?.split("_").map(Number) ?? [];
    return from >= strips.span[0] - 1e-3 && to <= strips.span[1] + 1e-3 && to > from ? [from, to] : strips.span;
  };

  function zoom(from, to) {
    const [first, last] = strips.span;
    const length = clamp(to - from, SHORTEST_S, last - first);
    const start = clamp(from, first, last - length);
    stage.change(length < last - first ? `${start.toFixed(3)}_${(start + length).toFixed(3)}` : null);
  }

  function compose({ width, height, type, fineness, saving }) {
    const [[from, to], { theme }] = [span(), strips];
    const each = height ? (height - AXIS * type) / strips.rows.length : ROW * type;
    const wide = width - (LEFT + RIGHT) * type;
    const toX = (time) => LEFT * type + ((time - from) / (to - from)) * wide;
    const rows = strips.rows.map(({ limits: [low, high] }, index) => {
      const box = { x: LEFT * type, y: index * each + TITLE * type, width: wide, height: each - TITLE * type };
      return {
        box,
        toX,
        toY: (value) => box.y + ((high - value) / (high - low)) * box.height,
        toTime: (x) => from + ((x - box.x) / wide) * (to - from),
      };
    });
    if (!saving) placed = rows;
    const [times, bottom, small] = [
      roundTicks(from, to, wide / (70 * type)),
      each * rows.length,
      { size: 12 * type, fill: theme.muted },
    ];
    const axis = [
      ...times.map((time) => ({ text: String(time), x: toX(time), y: bottom + 12 * type, ...small })),
      { text: axisTitle(strips), x: LEFT * type + wide / 2, y: bottom + 31 * type, ...small },
    ];
    return {
      height: bottom + AXIS * type,
      items: [
        ...strips.rows.flatMap((row, index) =>
          rowItems(row, rows[index], [from, to], times, { theme, type, fineness }),
        ),
        ...axis,
      ],
    };
  }

  // Finds a symbol near the pointer, or else the row's line at that time.
  function under(x, y) {
    const index = placed.findIndex(
      ({ box }) => x >= box.x && x <= box.x + box.width && y >= box.y - REACH_PX && y <= box.y + box.height,
    );
    if (index < 0) return null;
    const { toX, toY, toTime } = placed[index];
    const near = strips.rows[index].series
      .filter(({ name }) => name)
      .flatMap((series) => {
        const after = indexOf(series, toTime(x));
        return [after - 1, after]
          .filter((i) => Number.isFinite(series.y[i]))
          .map((i) => {
            const [time, value] = [timeOf(series, i), series.y[i]];
            const gap = Math.hypot(toX(time) - x, series.symbol ? toY(value) - y : 0);
            return { series, time, value, rank: series.symbol ? (gap < REACH_PX ? gap : Infinity) : REACH_PX + gap };
          });
      });
    const { series, time, value, rank } = near.sort((a, b) => a.rank - b.rank)[0] ?? { rank: Infinity };
    if (rank === Infinity) return { rule: x };
    const text = `${series.name}: ${time.toFixed(3)} ${strips.axis[1]}${series.symbol === "triangle" ? "" : `, ${Number(value.toPrecision(3))}`}`;
    return {
      text: [text, series.hint].filter(Boolean).join("\n"),
      rule: toX(time),
      pick: series.action && { action: series.action, time_s: time },
    };
  }

  function pressed(key) {
    const [from, to] = span();
    const [middle, half] = [(from + to) / 2, (to - from) / 2];
    const wanted = {
      "+": [middle - half / 2, middle + half / 2],
      "-": [from - half, to + half],
      ",": [from - half, middle],
      ".": [middle, to + half],
      0: strips.span,
    }[key];
    if (wanted) zoom(...wanted);
    return Boolean(wanted);
  }

  return {
    take(next) {
      strips = next;
      return `${strips.rows.map(({ title, detail }) => [title, detail].filter(Boolean).join(", ")).join(". ")}. Plus and minus zoom; comma and full stop move.`;
    },
    compose,
    under,
    pressed,
    dragged: ({ from, to }) => ({ band: [from, to] }),
    dropped: ({ from, to }) =>
      Math.abs(to - from) >= LEAST_DRAG_PX && zoom(...[from, to].map(placed[0].toTime).sort((a, b) => a - b)),
    reset: () => stage.change(null),
    rows: () => csvRows(strips, span()),
    placed: () => placed,
  };
}

// One flat map of a scene: values on a coarse grid, drawn smooth, on the outline of the unwrapped torso.
import { clamp } from "../dom.js";
import { colouredCanvas, pointText } from "./drawing.js";

const FINE = 4; // the grid is interpolated to a lattice this many times finer
const RIM = 1; // steps by which the map reaches beyond its outermost electrodes
const GLOW_STEPS = [0.5, 0.6, 0.7, 0.8, 0.9];
const DETAILED_PX = 540; // a narrower map has no room for the landmarks' names

// Gives the four grid cells and weights of each lattice point along one axis. A cubic B-spline is
// smooth and never overshoots, so no colour appears that the data do not have.
function taps(count, wraps) {
  const rim = wraps ? 0 : RIM;
  const size = (count - 1 + 2 * rim) * FINE + 1;
  const [cells, weights] = [new Int32Array(4 * size), new Float32Array(4 * size)];
  for (let i = 0; i < size; i += 1) {
    const [before, t] = [Math.floor(i / FINE) - rim, (i % FINE) / FINE];
    weights.set(
      [(1 - t) ** 3, 4 - 6 * t * t + 3 * t ** 3, 1 + 3 * t * (1 + t - t * t), t ** 3].map((weight) => weight / 6),
      4 * i,
    );
    cells.set(
      [-1, 0, 1, 2].map((by) => (wraps ? (before + by + count - 1) % (count - 1) : clamp(before + by, 0, count - 1))),
      4 * i,
    );
  }
  return { size, cells, weights, rim, count };
}

function refined(field, across, up) {
  const [wide, fine] = [new Float32Array(up.count * across.size), new Float32Array(up.size * across.size)];
  for (let row = 0; row < up.count; row += 1) {
    for (let k = 0; k < 4 * across.size; k += 1)
      wide[row * across.size + (k >> 2)] += across.weights[k] * field[row * across.count + across.cells[k]];
  }
  for (let k = 0; k < 4 * up.size; k += 1) {
    const [from, to, weight] = [up.cells[k] * across.size, (k >> 2) * across.size, up.weights[k]];
    for (let column = 0; column < across.size; column += 1) fine[to + column] += weight * wide[from + column];
  }
  return fine;
}

// Marching squares: closed loops, in lattice coordinates, around where `field` is above `level`.
function loops(field, columns, level) {
  const rows = field.length / columns;
  const [stride, next] = [columns + 2, new Map()];
  const above = new Uint8Array(stride * (rows + 2));
  for (let y = 0; y < rows; y += 1)
    for (let x = 0; x < columns; x += 1) above[(y + 1) * stride + x + 1] = field[y * columns + x] > level;
  // An edge of the lattice is named by twice its first point, plus one if it runs upwards.
  for (let at = 0; at < above.length - stride - 1; at += 1) {
    if ((above[at] + above[at + 1] + above[at + stride] + above[at + stride + 1]) % 4 === 0) continue;
    const corners = [above[at], above[at + 1], above[at + stride + 1], above[at + stride]];
    const edges = [2 * at, 2 * (at + 1) + 1, 2 * (at + stride), 2 * at + 1];
    for (let k = 0; k < 4; k += 1) {
      if (!corners[k] || corners[(k + 1) % 4]) continue;
      let back = (k + 3) % 4;
      while (corners[back]) back = (back + 3) % 4;
      next.set(edges[k], edges[back]);
    }
  }
  const crossing = (edge) => {
    const [x, y, up] = [((edge >> 1) % stride) - 1, Math.floor((edge >> 1) / stride) - 1, edge & 1];
    const value = (i, j) => field[clamp(j, 0, rows - 1) * columns + clamp(i, 0, columns - 1)];
    const share = (level - value(x, y)) / (value(x + 1 - up, y + up) - value(x, y));
    const along = Number.isFinite(share) ? share : 0.5; // at the border
    return [clamp(x + along * (1 - up), 0, columns - 1), clamp(y + along * up, 0, rows - 1)];
  };
  const found = [];
  for (const start of next.keys()) {
    const loop = [];
    for (let edge = start, to; (to = next.get(edge)) !== undefined; edge = to) {
      loop.push(crossing(edge));
      next.delete(edge);
    }
    found.push(loop);
  }
  return found;
}

// Caches what does not depend on the size on screen, for each background and each map.
const cached = new WeakMap();
const once = (owner, make) => cached.get(owner) ?? cached.set(owner, make()).get(owner);

function latticeOf(ground) {
  const [across, up] = [taps(ground.x.length, ground.wraps), taps(ground.y.length, false)];
  const around = (field) => loops(refined(field, across, up), across.size, 0.5);
  const ends = (axis, { rim }) => [axis[0] - rim * (axis[1] - axis[0]), axis.at(-1) + rim * (axis[1] - axis[0])];
  return { across, up, around, covered: around(ground.covered), x: ends(ground.x, across), y: ends(ground.y, up) };
}

function shapesOf(chart, { across, up, around }) {
  const steps = (glow) => {
    const fine = refined(glow, across, up);
    return GLOW_STEPS.map((level) => loops(fine, across.size, level));
  };
  const lines = ({ level, glow }) => ({ line: around(level), glows: glow ? steps(glow) : [] });
  const image = colouredCanvas(refined(chart.filled, across, up), across.size, chart.scale);
  return { image, known: around(chart.known), outlines: chart.outlines.map(lines) };
}

// Gives the panel's `items`, its outlines as paths, where a list of points is on screen, and what lies under a pixel.
export function drawChart(chart, room, { theme, type }) {
  const { ground } = chart;
  const lattice = once(ground, () => latticeOf(ground));
  const shapes = once(chart, () => shapesOf(chart, lattice));
  const height = Math.min(room.height - 18 * type, room.width / ground.aspect);
  const width = height * ground.aspect;
  const [left, top] = [room.x + (room.width - width) / 2, room.y];
  const [x0, x1, y0, y1] = ground.frame;
  const [toX, toY] = [(x) => left + ((x - x0) / (x1 - x0)) * width, (y) => top + ((y1 - y) / (y1 - y0)) * height];
  const box = {
    x: toX(lattice.x[0]),
    y: toY(lattice.y[1]),
    width: toX(lattice.x[1]) - toX(lattice.x[0]),
    height: toY(lattice.y[0]) - toY(lattice.y[1]),
  };
  const [dx, dy] = [box.width / (lattice.across.size - 1), box.height / (lattice.up.size - 1)];
  const closed = (found) =>
    found
      .map((loop) => `M${loop.map(([x, y]) => pointText(box.x + x * dx, box.y + box.height - y * dy)).join("L")}Z`)
      .join("");
  const line = (points) =>
    `M${Array.from({ length: points.length / 2 }, (_, i) => pointText(toX(points[2 * i]), toY(points[2 * i + 1]))).join("L")}`;
  const [known, guides, detailed] = [closed(shapes.known), ground.guides.map(line).join(""), width > DETAILED_PX];
  const outlines = shapes.outlines.map(({ line }) => closed(line));
  const glows = shapes.outlines.flatMap(({ glows }, index) =>
    glows.map((step) => ({ path: closed(step), fill: "#ffffff", opacity: 0.2, clip: outlines[index] })),
  );
  const items = [
    ground.body && { path: `${line(ground.body)}Z`, fill: theme.body, stroke: theme.grey, width: 1.5 },
    { path: closed(lattice.covered), fill: theme.grey },
    known && {
      image: shapes.image,
      x: box.x - dx / 2,
      y: box.y - dy / 2,
      width: box.width + dx,
      height: box.height + dy,
      clip: known,
    },
    ...glows,
    { path: guides, stroke: "#8994a5", width: detailed ? 1.4 : 1, opacity: 0.75 },
    ...ground.sides.map(([x, text]) => {
      const align = x === x0 ? "left" : x === x1 ? "right" : "center";
      return { text, x: toX(x), y: top + height + 10 * type, size: 12 * type, fill: theme.muted, align };
    }),
  ];
  const names = detailed ? ground.names.map(([x, y, text]) => ({ text, x: toX(x), y: toY(y) })) : [];
  const place = (points) =>
    Array.from({ length: points.length / 2 }, (_, index) => ({
      index,
      x: toX(points[2 * index]),
      y: toY(points[2 * index + 1]),
      seen: true,
    }));
  const cell = (value, axis) => Math.round((value - axis[0]) / (axis[1] - axis[0]));
  function indexAt(x, y) {
    const [column, row] = [
      cell(x0 + ((x - left) / width) * (x1 - x0), ground.x),
      cell(y1 - ((y - top) / height) * (y1 - y0), ground.y),
    ];
    const index = row * ground.x.length + column;
    return column >= 0 && column < ground.x.length && ground.covered[index] > 0.5 ? index : -1;
  }
  return {
    items: items.filter(Boolean),
    box: { x: left, y: top, width, height },
    outlines,
    places: (points) => place(points).filter(({ x }) => Number.isFinite(x)),
    spotsFor: ({ anchor }) =>
      place(anchor).flatMap(({ x, y }) => [-1, 1, -2, 2].map((by) => ({ x, y: y + 22 * by * type }))),
    names: names.map(({ text, ...spot }) => ({ text, spots: [spot] })),
    indexAt,
  };
}

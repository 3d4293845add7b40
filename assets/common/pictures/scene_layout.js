// Where the panels of a scene stand, and their titles and colour bars.
import { colouredCanvas, fittedText, numberText, roundTicks } from "./drawing.js";

const [GAP, TITLE, BAR, SIDES] = [14, 38, 46, 18];
const NARROW_PX = 620;

const sameScale = (a, b) => a && b && a.title === b.title && String(a.limits) === String(b.limits);

// Gives each panel's cell, the scales that stand under them all, and the height. `tallest` limits a panel's picture.
export function arrange(panels, { leading }, width, tallest, type) {
  const flat = Boolean(panels[0].ground);
  const aspect = flat ? panels[0].ground.aspect : 1.05;
  const shares = ({ scale }) =>
    panels.length === 1 || panels.filter((other) => sameScale(other.scale, scale)).length > 1;
  const shared = panels.filter(
    (panel, index) =>
      panel.scale && shares(panel) && panels.findIndex((other) => sameScale(other.scale, panel.scale)) === index,
  );
  const ownBar = (panel) => Boolean(panel.scale) && !shares(panel);
  const title = type * (panels.some(({ detail }) => detail) ? TITLE : panels.some((panel) => panel.title) ? 22 : 0);
  const around = (row) => title + type * ((flat ? SIDES : 0) + (row.some(ownBar) ? BAR : 0));
  const [cells, bars] = [[], []];

  // Places shared scales side by side, and gives their bottom.
  function scalesAt(some, y) {
    for (const [index, { scale }] of some.entries())
      bars.push({ scale, x: (index * width) / some.length, y: y - GAP / 2, width: width / some.length });
    return y + (some.length ? BAR * type : 0);
  }

  // Places rows of equal cells from `top` down, and gives their bottom. Without `high`, the width sets their height.
  function grid(some, columns, left, top, wide, high) {
    const each = (wide + GAP) / columns - GAP;
    let y = top;
    for (let first = 0; first < some.length; first += columns) {
      const row = some.slice(first, first + columns);
      const height = high ?? Math.min(each / aspect, tallest) + around(row);
      for (const [column, panel] of row.entries())
        cells.push({ panel, x: left + column * (each + GAP), y, width: each, height, title, bar: ownBar(panel) });
      y += height + GAP / 2;
      // In a plain grid, a shared scale stands under the last row that has it.
      const lastHere = ({ scale }) => row.includes(panels.findLast((other) => sameScale(other.scale, scale)));
      if (some === panels) y = scalesAt(shared.filter(lastHere), y);
    }
    return y;
  }

  const fitting = Math.max(Math.floor((width + GAP) / (((flat ? 290 : 150) + GAP) * type)), 1);
  const [first, ...rest] = panels;
  let bottom;
  if (!leading || (flat && panels.length < 3) || !rest.length) {
    const rows = Math.ceil(panels.length / Math.min(fitting, flat ? 3 : 4));
    bottom = grid(panels, Math.ceil(panels.length / rows), 0, 0, width);
  } else if (width < NARROW_PX) {
    bottom = scalesAt(shared, grid(rest, Math.min(fitting, rest.length), 0, grid([first], 1, 0, 0, width), width));
  } else {
    const beside = rest.slice(0, flat ? 2 : 4);
    const columns = beside.length > 2 ? 2 : 1;
    const main = width * (columns === 2 ? 0.58 : 0.68);
    bottom = grid([first], 1, 0, 0, main);
    grid(beside, columns, main + GAP, 0, width - main - GAP, bottom / Math.ceil(beside.length / columns) - GAP / 2);
    bottom = scalesAt(shared, grid(rest.slice(beside.length), Math.min(fitting, 3), 0, bottom, width));
  }
  for (const cell of cells) {
    cell.room = {
      x: cell.x,
      y: cell.y + title,
      width: cell.width,
      height: cell.height - title - (cell.bar ? BAR * type : 0),
    };
    if (cell.bar)
      bars.push({ scale: cell.panel.scale, x: cell.x, y: cell.room.y + cell.room.height, width: cell.width });
  }
  return { cells, bars, height: Math.ceil(bottom - GAP / 2) };
}

export const titleItems = ({ panel, x, y, width }, { theme, type }) =>
  [
    { text: panel.title, y: y + 10 * type, size: 14 * type, bold: true, fill: theme.text },
    { text: panel.detail, y: y + 27 * type, size: 12.5 * type, fill: theme.muted },
  ]
    .filter(({ text }) => text)
    .map((item) => ({ ...item, text: fittedText(item.text, item, width), x: x + width / 2 }));

const RISING = Float32Array.from({ length: 256 }, (_, level) => level + 0.5);

export function colourBar({ scale, x, y, width: room }, { theme, type }) {
  const width = Math.min(room - 30 * type, 380 * type);
  const [left, top, [low, high]] = [x + (room - width) / 2, y + 4 * type, scale.limits];
  const style = { size: 12 * type, fill: theme.muted };
  const ticks = roundTicks(low, high, width / (36 * type));
  return [
    {
      image: colouredCanvas(RISING, 256, { colours: scale.colours, limits: [0, 256] }),
      x: left,
      y: top,
      width,
      height: 10 * type,
    },
    ...ticks.map((value) => ({
      text: numberText(value),
      x: left + ((value - low) / (high - low)) * width,
      y: top + 19 * type,
      ...style,
    })),
    { text: fittedText(scale.title, style, room), x: x + room / 2, y: top + 34 * type, ...style },
  ];
}

// A drawing is a list of paths, texts and images. The same list goes to a canvas for the screen and PNG, and to SVG.
import { make } from "../dom.js";

const FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif';
const LEVELS = 256;
const font = ({ size, bold }) => `${bold ? 600 : 400} ${size}px ${FONT}`;
const round = (value) => Math.round(value * 100) / 100;

// Gives a 2D context in main memory, which is fast with or without a graphics card.
export const penOf = (canvas) => canvas.getContext("2d", { willReadFrequently: true });
export const makeCanvas = (width, height) => make("canvas", { width, height });

const ruler = penOf(makeCanvas(1, 1));
export const textWidth = (text, style) => Object.assign(ruler, { font: font(style) }).measureText(text).width;

export function fittedText(text, style, width) {
  let kept = text;
  while (kept.length > 1 && textWidth(kept, style) > width) kept = `${kept.slice(0, -2).trimEnd()}…`;
  return kept;
}

export const pointText = (x, y) => `${round(x)},${round(y)}`;
export const rectangle = ({ x, y, width, height }) =>
  `M${round(x)},${round(y)}h${round(width)}v${round(height)}h${round(-width)}Z`;
export const pill = ({ x, y, width, height }, r = height / 2) =>
  `M${round(x + r)},${round(y)}h${round(width - 2 * r)}a${r},${r} 0 0 1 0,${2 * r}h${round(2 * r - width)}a${r},${r} 0 0 1 0,${-2 * r}Z`;
export const SYMBOLS = {
  circle: (x, y, r) => `M${round(x - r)},${round(y)}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0Z`,
  square: (x, y, r) => rectangle({ x: x - r, y: y - r, width: 2 * r, height: 2 * r }),
  diamond: (x, y, r) => `M${round(x - r)},${round(y)}l${r},${-r}l${r},${r}l${-r},${r}Z`,
  triangle: (x, y, r) => `M${round(x - r)},${round(y - r)}h${2 * r}l${-r},${2 * r}Z`,
};

// Gives up to `most` round numbers within a range.
export function roundTicks(low, high, most) {
  const least = (high - low) / Math.max(most - 1, 1);
  if (!(least > 0)) return [];
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((times) => times * decade >= least * 0.999);
  const first = Math.ceil(low / step - 1e-6);
  return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, i) =>
    Number(((first + i) * step).toPrecision(12)),
  );
}
export const numberText = (value) => String(value).replace("-", "−");

export const rgb = (hex) => [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));

// Caches each colour scale as 256 packed pixels.
const ramps = new Map();
export function colourRamp(colours) {
  const key = colours.join();
  if (!ramps.has(key)) {
    const [stops, bytes] = [colours.map(rgb), new Uint8ClampedArray(4 * LEVELS).fill(255)];
    for (let level = 0; level < LEVELS; level += 1) {
      const at = ((level + 0.5) / LEVELS) * (stops.length - 1);
      const [low, high] = stops.slice(Math.floor(at));
      bytes.set(
        low.map((value, channel) => value + (at % 1) * (high[channel] - value)),
        4 * level,
      );
    }
    ramps.set(key, new Uint32Array(bytes.buffer));
  }
  return ramps.get(key);
}

// Gives a canvas with one pixel for each of `values`, whose first row is the lowest.
export function colouredCanvas(values, columns, { colours, limits: [low, high] }) {
  const [rows, ramp, gain] = [values.length / columns, colourRamp(colours), LEVELS / (high - low)];
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < rows; row += 1) {
    for (let column = 0, from = row * columns, to = (rows - 1 - row) * columns; column < columns; column += 1) {
      pixels[to + column] = ramp[Math.min(Math.max((values[from + column] - low) * gain, 0), LEVELS - 1) | 0];
    }
  }
  const canvas = makeCanvas(columns, rows);
  penOf(canvas).putImageData(image, 0, 0);
  return canvas;
}

// An item is {path, fill, stroke, width, dash}, {text, x, y, size, bold, fill, align, halo, turned} or
// {image, x, y, width, height}. Each may have an `opacity`, and a path to `clip` it. A `polyline` is a path's x and y
// in turn, for long signals.
export function paint(pen, items) {
  Object.assign(pen, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
  for (const item of items) {
    pen.save();
    pen.globalAlpha = item.opacity ?? 1;
    if (item.clip) pen.clip(new Path2D(item.clip), "evenodd");
    if (item.image) pen.drawImage(item.image, item.x, item.y, item.width, item.height);
    else if ("text" in item) paintText(pen, item);
    else paintPath(pen, item);
    pen.restore();
  }
}

function paintText(pen, item) {
  Object.assign(pen, { font: font(item), textAlign: item.align ?? "center", fillStyle: item.fill });
  pen.translate(item.x, item.y);
  if (item.turned) pen.rotate(-Math.PI / 2);
  if (item.halo) Object.assign(pen, { strokeStyle: item.halo, lineWidth: item.size / 4 }).strokeText(item.text, 0, 0);
  pen.fillText(item.text, 0, 0);
}

function paintPath(pen, { path: text, polyline, fill, stroke, width = 1, dash = [] }) {
  const path = new Path2D(text);
  for (let i = 0, joined = false; i < (polyline?.length ?? 0); i += 2) {
    const known = !Number.isNaN(polyline[i + 1]);
    if (known) path[joined ? "lineTo" : "moveTo"](polyline[i], polyline[i + 1]);
    joined = known;
  }
  if (fill) Object.assign(pen, { fillStyle: fill }).fill(path, "evenodd");
  pen.setLineDash(dash);
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke(path);
}

function pathOf(polyline) {
  const steps = [];
  for (let i = 0; i < polyline.length; i += 2) {
    if (!Number.isNaN(polyline[i + 1]))
      steps.push((i && !Number.isNaN(polyline[i - 1]) ? "L" : "M") + pointText(polyline[i], polyline[i + 1]));
  }
  return steps.join("");
}

function element(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function asElement(item) {
  const { x, y, width, height, opacity } = item;
  if (item.image)
    return element("image", {
      href: item.image.toDataURL(),
      x,
      y,
      width,
      height,
      opacity,
      preserveAspectRatio: "none",
    });
  if ("text" in item) {
    const place = {
      transform: `translate(${x},${y})${item.turned ? " rotate(-90)" : ""}`,
      dy: "0.35em",
      "text-anchor": { left: "start", right: "end" }[item.align] ?? "middle",
    };
    const halo = item.halo ? { stroke: item.halo, "stroke-width": item.size / 4, "paint-order": "stroke" } : {};
    return element(
      "text",
      {
        ...place,
        ...halo,
        fill: item.fill,
        opacity,
        "font-size": item.size,
        "font-weight": item.bold ? 600 : undefined,
      },
      item.text,
    );
  }
  const line = { stroke: item.stroke, "stroke-width": width, "stroke-dasharray": item.dash?.join(" ") };
  return element("path", { d: item.path ?? pathOf(item.polyline), fill: item.fill ?? "none", opacity, ...line });
}

export function svgText(items, width, height) {
  const parts = items.flatMap((item, index) => {
    if (!item.clip) return [asElement(item)];
    const clip = element("clipPath", { id: `clip${index}` }, element("path", { d: item.clip, "clip-rule": "evenodd" }));
    return [clip, element("g", { "clip-path": `url(#clip${index})` }, asElement(item))];
  });
  const style = { "font-family": FONT, "fill-rule": "evenodd", "stroke-linejoin": "round", "stroke-linecap": "round" };
  return new XMLSerializer().serializeToString(
    element("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...style }, ...parts),
  );
}

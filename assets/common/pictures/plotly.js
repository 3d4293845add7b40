// The viewer of Plotly's figures. It alone reads `_fullData` and `_fullLayout`, for which Plotly has no public way.
import { make, tell } from "../dom.js";
import { saveNumbers } from "../saving.js";

const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
const parser = new DOMParser();
const unmarked = (text) => parser.parseFromString(String(text).replaceAll("<br>", " "), "text/html").body.textContent;
let loading = null;

// Plotly is large, so it is loaded only when a figure needs it.
function loadPlotly() {
  loading ??= new Promise((onload, onerror) =>
    document.head.append(make("script", { src: "/_plotly.js", onload, onerror })),
  );
  return loading.catch(() => (loading = null));
}

// Gives one row for each point or cell of a series.
function rowsOf(trace, layout) {
  const title = (axis) => layout[`${axis}axis${(trace[`${axis}axis`] ?? "").slice(1)}`]?.title?.text;
  const at = (values, i) => (isList(values) ? values[i] : undefined);
  const along = (axis, i) => at(trace[axis], i) ?? (trace[`d${axis}`] && trace[`${axis}0`] + i * trace[`d${axis}`]);
  const axes = [title("x"), title("y")];
  if (isList(trace.z?.[0])) {
    const cell = (value, i, j) => [trace.name, "", along("x", i), along("y", j), "", value, ...axes];
    return trace.z.flatMap((line, j) => Array.from(line, (value, i) => cell(value, i, j)));
  }
  return Array.from({ length: Math.max(trace.x?.length ?? 0, trace.y?.length ?? 0) }, (_, i) => {
    const [y, above, colour] = [along("y", i), at(trace.error_y?.array, i), at(trace.marker?.color, i)];
    const interval = [y - (at(trace.error_y?.arrayminus, i) ?? above), Number(y) + above];
    const value = typeof colour === "number" ? colour : "";
    return [trace.name, at(trace.text, i), along("x", i), y, at(trace.z, i), value, ...axes, ...interval];
  });
}

export function plotlyViewer(host) {
  const plot = make("div", { className: "plot" });
  host.replaceChildren(plot);
  let shown = null;

  // A point's `customdata` is a lead's name, or the start of a window.
  function picked({ points }) {
    const carried = points.find(({ customdata }) => customdata !== undefined)?.customdata;
    if (carried !== undefined)
      tell(host, "picked", typeof carried === "string" ? { lead: carried } : { start_s: carried });
  }

  function zoomed(change) {
    if ("xaxis.range[0]" in change) tell(host, "zoomed", [change["xaxis.range[0]"], change["xaxis.range[1]"]]);
  }

  async function draw() {
    if (!window.Plotly) await loadPlotly();
    const [{ data, layout }, width] = [viewer.picture, host.clientWidth];
    const height = layout.height ?? Number(host.dataset.height);
    const look = JSON.stringify([layout, width, height]);
    if (!window.Plotly || !plot.isConnected || !width || look === shown) return;
    const isFirst = shown === null;
    shown = look;
    plot.style.height = `${height}px`;
    const sized = { ...structuredClone(layout), width, height };
    const drawing = window.Plotly.react(plot, data, sized, JSON.parse(host.dataset.config));
    if (isFirst) plot.on("plotly_click", picked);
    if (isFirst) plot.on("plotly_relayout", zoomed);
    await drawing;
    tell(host, "drawn");
  }

  function save(format, filename) {
    const { data, layout, offsetWidth: width, offsetHeight: height } = plot;
    const scale = format === "png" ? 3 : 1;
    if (format !== "csv")
      return window.Plotly.downloadImage({ data, layout }, { format, filename, width, height, scale });
    const rows = plot._fullData.filter(({ meta }) => meta !== "decoration").flatMap((trace) => rowsOf(trace, layout));
    const asText = (value) => (value && typeof value !== "number" ? unmarked(value) : value);
    saveNumbers(
      rows.map((row) => row.map(asText)),
      filename,
    );
  }

  // Plotly reports clicks on points only. This gives the x of any place, the x of one pixel, and whether it is in the top panel.
  function placeOf({ clientX, clientY }) {
    const [{ left, top }, { xaxis, yaxis }] = [plot.getBoundingClientRect(), plot._fullLayout];
    const inTopPanel = clientY - top <= yaxis._offset + yaxis._length;
    return { x: xaxis.p2d(clientX - left - xaxis._offset), perPixel: xaxis.p2d(1) - xaxis.p2d(0), inTopPanel };
  }

  const watcher = new ResizeObserver(() => {
    if (plot.isConnected) return requestAnimationFrame(draw);
    watcher.disconnect();
    window.Plotly?.purge(plot);
  });
  watcher.observe(host);
  const viewer = { show: draw, save, placeOf };
  return viewer;
}

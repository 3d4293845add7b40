// The viewer of scenes and strips, which it draws on a 2D canvas.
import { make, tell } from "../dom.js";
import { save, saveNumbers } from "../saving.js";
import { makeCanvas, paint, penOf, rectangle, svgText } from "./drawing.js";

const CLICK_PX = 4;
const DOUBLE_CLICK_MS = 400;
const PNG_FINENESS = 3;

function listen(host, stage, kind) {
  const { canvas } = stage;
  const [tip, rule] = ["picture-tip", "picture-rule"].map((name) => make("div", { className: name, hidden: true }));
  canvas.after(rule, tip);
  let pointer = null;
  const point = ({ text, rule: x, band, pick } = {}, { offsetX, offsetY } = {}) => {
    pointer = offsetX === undefined ? null : { offsetX, offsetY };
    const [from, to] = band ?? [x, x];
    Object.assign(rule, {
      hidden: from === undefined,
    }).style.cssText = `left: ${Math.min(from, to)}px; width: ${Math.abs(to - from)}px`;
    const side =
      offsetX > canvas.clientWidth / 2 ? `right: ${canvas.clientWidth - offsetX + 12}px` : `left: ${offsetX + 14}px`;
    Object.assign(tip, { hidden: !text, textContent: text ?? "" }).style.cssText = `${side}; top: ${offsetY + 14}px`;
    canvas.classList.toggle("picks", Boolean(pick));
  };
  let [drag, picking] = [null, null];
  canvas.onpointerdown = (down) => {
    if (down.button) return;
    clearTimeout(picking);
    drag = { from: down.offsetX, last: down, travelled: 0 };
    canvas.setPointerCapture(down.pointerId);
  };
  canvas.onpointermove = (move) => {
    if (!drag) return point(kind.under(move.offsetX, move.offsetY) ?? {}, move);
    const [dx, dy] = [move.clientX - drag.last.clientX, move.clientY - drag.last.clientY];
    Object.assign(drag, { last: move, travelled: drag.travelled + Math.hypot(dx, dy) });
    if (drag.travelled >= CLICK_PX) point(kind.dragged({ dx, dy, from: drag.from, to: move.offsetX }) || {});
  };
  canvas.onpointerup = (up) => {
    const found = drag && drag.travelled < CLICK_PX && kind.under(up.offsetX, up.offsetY);
    // If a double click zooms out, a click must wait to see whether a second one follows.
    if (found?.pick && kind.reset) picking = setTimeout(tell, DOUBLE_CLICK_MS, host, "picked", found.pick);
    else if (found?.pick) tell(host, "picked", found.pick);
    else if (drag) kind.dropped?.({ from: drag.from, to: up.offsetX });
    drag = null;
    point(found || {}, up);
  };
  canvas.onpointercancel = canvas.onpointerleave = ({ type, pointerType }) => {
    drag = null;
    if (pointerType !== "touch" || type === "pointercancel") point(); // after a touch, the tooltip stays
  };
  canvas.ondblclick = () => {
    clearTimeout(picking);
    kind.reset?.();
  };
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !kind.pressed(event.key)) return;
    event.preventDefault();
    event.stopPropagation();
  };
  return () => pointer && point(kind.under(pointer.offsetX, pointer.offsetY) ?? {}, pointer);
}

// With `data-fills`, the picture takes its element's height. `data-fineness` is the pixels per CSS pixel, for
// print. The CSS property `--type` enlarges its text.
export function canvasViewer(host, kindOf) {
  const canvas = make("canvas", { role: "img" });
  const frame = make("div", { className: "picture-frame" }, canvas);
  host.replaceChildren(frame);
  let [size, due] = [null, false];
  const stage = { canvas, view: host.view };
  const kind = kindOf(host, stage);
  const pointAgain = listen(host, stage, kind);
  const measured = () => ({
    width: frame.clientWidth,
    height: "fills" in host.dataset ? frame.clientHeight : undefined,
    type: Number(getComputedStyle(host).getPropertyValue("--type")) || 1,
  });

  function rendered(target, { items, height }, fineness) {
    const [wide, high] = [size.width, height].map((side) => Math.round(side * fineness));
    if (target.width !== wide || target.height !== high) Object.assign(target, { width: wide, height: high });
    const pen = penOf(target);
    pen.setTransform(fineness, 0, 0, fineness, 0, 0);
    pen.clearRect(0, 0, size.width, height);
    paint(pen, items);
    return target;
  }

  function draw() {
    due = false;
    if (!size?.width) size = measured();
    if (!size.width) return;
    const fineness = Math.max(devicePixelRatio, host.dataset.fineness ?? 0);
    const drawing = kind.compose({ ...size, fineness });
    rendered(canvas, drawing, fineness).style.height = `${drawing.height}px`;
    tell(host, "drawn");
  }

  stage.change = (view) => {
    host.view = stage.view = view;
    if (!due) requestAnimationFrame(draw);
    due = true;
    tell(host, "viewed", view);
  };
  const watcher = new ResizeObserver(() => {
    if (!frame.isConnected) return watcher.disconnect();
    if (JSON.stringify(measured()) === JSON.stringify(size)) return;
    size = measured();
    requestAnimationFrame(draw);
  });
  watcher.observe(frame);

  function saveAs(format, filename) {
    if (format === "csv") return saveNumbers(kind.rows(), filename);
    const { items, height } = kind.compose({ ...size, fineness: PNG_FINENESS, saving: true });
    items.unshift({ path: rectangle({ x: 0, y: 0, width: size.width, height }), fill: viewer.picture.theme.surface });
    if (format === "svg")
      save(new Blob([svgText(items, size.width, height)], { type: "image/svg+xml" }), `${filename}.svg`);
    else rendered(makeCanvas(1, 1), { items, height }, PNG_FINENESS).toBlob((image) => save(image, `${filename}.png`));
  }

  function show(picture) {
    canvas.ariaLabel = kind.take(picture);
    draw();
    pointAgain();
  }

  const viewer = { kind, show, save: saveAs };
  return viewer;
}

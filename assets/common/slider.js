// The sliders of `ui.slider`: the browser's own, because one of Dash's holds every input back by 25 ms of rendering.
// Each sends the event `slid` with its values, and has `slider.show` for a change that was made elsewhere.

import { make, tell, whenAdded } from "./dom.js";
import { mark } from "./refusals.js";

const input = (type) => make("input", { type });
const ENDS = ["lower end", "upper end"];

function mount(host) {
  const now = JSON.parse(host.dataset.slider);
  const isWhole = Number.isInteger(now.step);
  const thumbs = now.values.map(() => input("range"));
  const [track, box] = [make("div", { className: "slider-track" }), thumbs.length === 1 ? input("number") : null];
  for (const [index, thumb] of thumbs.entries()) thumb.ariaLabel = box ? now.label : `${now.label}, ${ENDS[index]}`;
  if (box) Object.assign(box, { ariaLabel: now.label, step: isWhole ? now.step : "any" });
  track.append(...thumbs);
  host.replaceChildren(track, box ?? "");

  const refuse = (message) => mark(host.closest(".field") ?? host, "slider", message);

  // An empty box means the usual value. A number outside the range is refused, so that no other is used unseen.
  function typed() {
    const usual = JSON.parse(host.dataset.default ?? null) ?? now.values[0];
    const value = box.value || box.validity.badInput ? box.valueAsNumber : usual;
    if ((Number.isInteger(value) || !isWhole) && value >= now.min && value <= now.max) slide(0, value);
    else refuse(`Enter a ${isWhole ? "whole " : ""}number from ${now.min} to ${now.max}.`);
  }

  function show(changes = {}) {
    const { min, max, step, values } = Object.assign(now, changes);
    const disabled = max <= min;
    for (const [index, thumb] of thumbs.entries())
      Object.assign(thumb, { min, max, step, disabled, value: values[index] });
    if (box) Object.assign(box, { min, max, disabled, value: values[0] });
    if (box && changes.values) refuse(null);
    const shares = values.map((value) => (disabled ? 0 : (value - min) / (max - min)));
    track.style.cssText = `--from: ${box ? 0 : shares[0]}; --to: ${shares.at(-1)}`;
  }

  // An end stops where it meets the other.
  function slide(index, wanted) {
    const [low, high] = [now.values[index - 1] ?? now.min, now.values[index + 1] ?? now.max];
    const values = now.values.with(index, Math.min(Math.max(wanted, low), high));
    const moved = values[index] !== now.values[index];
    show({ values });
    if (moved) tell(host, "slid", values);
  }

  for (const [index, thumb] of thumbs.entries()) thumb.oninput = () => slide(index, thumb.valueAsNumber);
  if (box) box.onchange = typed;
  else {
    // Two inputs lie on each other, so the track decides which end the pointer has taken.
    const at = ({ clientX }) => {
      const { left, width } = track.getBoundingClientRect();
      const edge = Number.parseFloat(getComputedStyle(track).getPropertyValue("--thumb")) / 2;
      return (
        now.min +
        now.step * Math.round((((clientX - left - edge) / (width - 2 * edge)) * (now.max - now.min)) / now.step)
      );
    };
    track.onpointerdown = (down) => {
      down.preventDefault();
      track.setPointerCapture(down.pointerId);
      const middle = (now.values[0] + now.values[1]) / 2;
      let index = null;
      track.onpointermove = (event) => {
        if (at(event) !== middle) index ??= Number(at(event) > middle);
        if (index === null) return;
        thumbs[index].focus({ preventScroll: true });
        slide(index, at(event));
      };
      track.onpointermove(down);
      track.onlostpointercapture = () => (track.onpointermove = null);
    };
  }
  host.slider = { now, show };
  show();
}

whenAdded("[data-slider]", mount);

// The Playback page. The server sends a film once; time, camera and lead then change here alone.

import { byId, clamp, on } from "../../common/dom.js";
import { save } from "../../common/saving.js";
import { set } from "../../common/state.js";
import { Stage } from "./playback_stage.js";
import { Traces } from "./playback_traces.js";

const part = (name) => byId(`playback-${name}`);
const SIDES = ["front", "patient's left", "back", "patient's right"];
const [MOST_TRACES, TRACE_SPAN_S] = [12, 2.5];
const INK = "#17212f";
let player = null;

// Fills `into` from frames stored one after another, between the two on either side of `at`.
function between(frames, at, into) {
  const [size, last] = [into.length, frames.length / into.length - 1];
  const before = clamp(Math.floor(at), 0, last);
  const [a, b, share] = [before * size, Math.min(before + 1, last) * size, at - before];
  for (let i = 0; i < size; i += 1) into[i] = frames[a + i] + share * (frames[b + i] - frames[a + i]);
  return into;
}

// Fills `into` with each row of `weights` times `now`.
function mixed(weights, now, into) {
  for (let row = 0, at = 0; row < into.length; row += 1) {
    let sum = 0;
    for (let i = 0; i < now.length; i += 1, at += 1) sum += weights[at] * now[i];
    into[row] = sum;
  }
  return into;
}

function onDrag(element, moved, clicked) {
  element.onpointerdown = (down) => {
    let [last, travelled] = [down, 0];
    element.setPointerCapture(down.pointerId);
    moved(down, 0, 0);
    element.onpointermove = (move) => {
      const [dx, dy] = [move.clientX - last.clientX, move.clientY - last.clientY];
      [last, travelled] = [move, travelled + Math.hypot(dx, dy)];
      moved(move, dx, dy);
    };
    element.onlostpointercapture = () => {
      element.onpointermove = null;
      if (travelled < 4) clicked?.(down);
    };
  };
}

class Player {
  constructor(root, yaw) {
    Object.assign(this, { root, time: 0, camera: { yaw, pitch: 0.12 }, surfaces: {}, framesDrawn: 0 });
    [this.trace, this.leads] = ["trace", "leads"].map((name) => new Traces(part(name)));
    this.view = "potentials";
    this.setSpeed("0.1");
    this.play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    this.listen();
    this.resizing = new ResizeObserver(() => (this.stale = true));
    for (const canvas of root.querySelectorAll("canvas")) this.resizing.observe(canvas);
    requestAnimationFrame((now) => this.tick(now, now));
  }

  load(film) {
    film.duration = (film.signals.length / film.names.length - 1) / film.fs;
    if (film.start !== this.film?.start) this.time = 0;
    Object.assign(this, { film, time: Math.min(this.time, film.duration), now: new Float32Array(film.names.length) });
    for (const name of ["torso", "atria"].filter((name) => film[name])) {
      this.surfaces[name] = new Stage(part(name), film[name], film.theme.blank);
    }
    this.skin = new Float32Array(film.torso?.painted.length ?? 0);
    this.showWave(null);
    [part("low").textContent, part("high").textContent] = [`−${film.limit} mV`, `+${film.limit} mV`];
    Object.assign(part("trace"), { ariaValueMin: film.start, ariaValueMax: film.start + film.duration });
    this.turn(0, 0);
  }

  // Chooses the reconstructed wave, and what to show of it.
  showWave(wave, name = this.view) {
    const { film, root } = this;
    const turning = wave || film.atria || (film.torso && !film.torso.flat);
    const shown = [film.torso ? "torso" : "leads", film.atria && "atria", wave && "imaged", turning && "turning"];
    root.dataset.shows = shown.filter(Boolean).join(" ");
    Object.assign(this, { view: name, wave, stale: true });
    if (!wave) return;
    const view = wave.views[name];
    const surface = new Stage(part("imaged"), { ...wave.mesh, ...view }, film.theme.blank);
    if (view.values) surface.values.set(view.values);
    this.surfaces.imaged = surface;
    this.waveNow = new Float32Array(wave.weights.length / surface.values.length);
    this.quadrature = new Float32Array(surface.values.length);
    const [low, scale, high] = part("imaged-legend").children;
    [low.textContent, high.textContent, part("imaged-note").textContent] = [...view.ends, view.note];
    scale.style.background = `linear-gradient(90deg, ${view.colours})`;
    for (const button of part("imaged-view").children) button.ariaPressed = button.dataset.imaged === name;
  }

  drawWave() {
    const { wave, view, quadrature } = this;
    const { values } = this.surfaces.imaged;
    const fill = (frames, into) => mixed(wave.weights, between(frames, this.time * wave.fs, this.waveNow), into);
    if (view === "potentials") {
      fill(wave.potentials, values);
      for (let i = 0; i < values.length; i += 1) values[i] = 0.5 + 0.5 * values[i];
    } else if (view === "phase") {
      fill(wave.real, values);
      fill(wave.imaginary, quadrature);
      for (let i = 0; i < values.length; i += 1) values[i] = 0.5 + Math.atan2(quadrature[i], values[i]) / (2 * Math.PI);
    }
    this.surfaces.imaged.draw(this.camera, (mark) => (mark ? [5, INK] : [6, this.film.theme.mark]));
  }

  select(lead) {
    if (lead < 0) return;
    Object.assign(this, { lead, stale: true });
    set({ lead: this.film.names[lead] });
  }

  play(playing) {
    Object.assign(this, { playing, stale: true });
    part("toggle").textContent = playing ? "Pause" : "Resume";
  }

  setSpeed(speed) {
    this.speed = Number(speed);
    for (const button of part("speed").children) button.ariaPressed = button.dataset.speed === speed;
  }

  seek(time) {
    this.time = clamp(time, 0, this.film.duration);
    this.play(false);
  }

  turn(yaw, pitch) {
    const { camera, film } = this;
    Object.assign(camera, { yaw: camera.yaw + yaw, pitch: clamp(camera.pitch + pitch, -1.5, 1.5) });
    const side = `the ${SIDES.at(Math.round(camera.yaw / (Math.PI / 2)) % 4)}`;
    const from = Math.abs(camera.pitch) < 1 ? side : camera.pitch > 0 ? "above" : "below";
    for (const label of this.root.querySelectorAll(".playback-side")) label.textContent = `Seen from ${from}`;
    if (film.torso?.flat) part("torso").nextSibling.textContent = "Flat chart";
    this.stale = true;
  }

  listen() {
    const onKeys = (element, actions) => {
      element.onkeydown = (event) => {
        if (!actions[event.key]) return;
        event.preventDefault();
        actions[event.key](event);
      };
    };
    const toggle = () => this.play(!this.playing);
    part("toggle").addEventListener("click", toggle);
    this.root.addEventListener("click", ({ target: { dataset } }) => {
      if (dataset.snapshot) {
        const filename = `${dataset.snapshot}-at-${(this.film.start + this.time).toFixed(3)}-s.png`;
        part(dataset.snapshot).toBlob((image) => save(image, filename));
      }
      if (dataset.imaged) this.showWave(this.wave, dataset.imaged);
      if (dataset.speed) this.setSpeed(dataset.speed);
      if (dataset.yaw) this.turn((dataset.yaw * Math.PI) / 180 - this.camera.yaw, 0.12 - this.camera.pitch);
    });
    const pick = ({ offsetX, offsetY }) => this.select(this.surfaces.torso.markAt(offsetX, offsetY));
    for (const canvas of [part("torso"), part("imaged"), part("atria")].filter(Boolean)) {
      onDrag(canvas, (_, dx, dy) => this.turn(-dx / 120, dy / 120), canvas === part("torso") ? pick : null);
      const by = (yaw, pitch) => () => this.turn(yaw, pitch);
      onKeys(canvas, {
        ArrowLeft: by(0.2, 0),
        ArrowRight: by(-0.2, 0),
        ArrowUp: by(0, -0.2),
        ArrowDown: by(0, 0.2),
        " ": toggle,
      });
    }
    onDrag(part("trace"), ({ offsetX }) => this.seek(this.trace.timeAt(offsetX)));
    const step =
      (sign) =>
      ({ shiftKey }) =>
        this.seek(this.time + sign * (shiftKey ? 0.1 : 0.01));
    const ends = { Home: () => this.seek(0), End: () => this.seek(Infinity) };
    onKeys(part("trace"), { ArrowLeft: step(-1), ArrowRight: step(1), " ": toggle, ...ends });
  }

  tick(now, before) {
    if (!this.root.isConnected) {
      this.resizing.disconnect();
      if (player === this) player = null;
      return;
    }
    if (this.playing) this.time = (this.time + (Math.min(now - before, 200) / 1000) * this.speed) % this.film.duration;
    if (this.playing || this.stale) this.draw();
    requestAnimationFrame((next) => this.tick(next, now));
  }

  draw() {
    const { film, time, lead, surfaces } = this;
    const { torso, atria, theme, names } = film;
    if (torso) {
      const { painted, weights } = torso;
      const skin = mixed(weights, between(film.signals, time * film.fs, this.now), this.skin);
      for (let row = 0; row < painted.length; row += 1) {
        // By the square root, so that f-waves show beside a QRS complex; the legend's colours are spaced to match.
        surfaces.torso.values[painted[row]] =
          0.5 + 0.5 * Math.sign(skin[row]) * Math.sqrt(Math.abs(skin[row]) / film.limit);
      }
      const dot = (mark) => (mark === lead ? [6, theme.mark] : [names.length > 200 ? 1 : 1.7, INK]);
      surfaces.torso.draw(torso.flat ? { yaw: 0, pitch: 0 } : this.camera, dot);
    } else {
      const first = lead - (lead % MOST_TRACES);
      this.leads.draw(film, [...names.keys()].slice(first, first + MOST_TRACES), TRACE_SPAN_S, time);
    }
    if (this.wave) this.drawWave();
    if (atria) {
      const values = between(atria.wave, (film.start + time - atria.start) * atria.fs, surfaces.atria.values);
      for (let i = 0; i < values.length; i += 1) values[i] /= 255;
      surfaces.atria.draw(this.camera, () => [5, INK]);
    }
    this.trace.draw(film, [lead], Infinity, time);
    // Text makes the browser lay the page out, so it follows only some frames.
    if (this.stale || this.framesDrawn % 6 === 0) {
      const seconds = (film.start + time).toFixed(2);
      part("clock").textContent = `${seconds} s`;
      part("trace").ariaValueNow = seconds;
    }
    Object.assign(this, { stale: false, framesDrawn: this.framesDrawn + 1 });
  }
}

export const currentPlayer = () => player;

on("answered", "[data-result=playback]", (_, { detail: { data } }) => {
  if (player?.root !== byId("playback")) player = new Player(byId("playback"), data.film.yaw);
  Object.assign(player, { lead: data.lead, stale: true });
  if (data.film !== player.film) player.load(data.film);
});
on("answered", "[data-result=playback-imaged]", (_, { detail: { data } }) => player.showWave(data.wave ?? null));

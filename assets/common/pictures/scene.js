// A scene of afdash/web/figures/scene.py: flat maps or surfaces side by side, with one camera, to turn, point at and click.

import { clamp, make } from "../dom.js";
import { drawChart } from "./chart.js";
import { pill, SYMBOLS, textWidth } from "./drawing.js";
import { arrange, colourBar, titleItems } from "./scene_layout.js";
import { drawSolid } from "./solid.js";

const SELECTED = "#ff9500";
const REACH_PX = 14; // the pointer finds a mark within this distance
const LABELLED_PX = 290; // on a narrower panel a label would hide the map; its title says the same
const TURNS = { ArrowLeft: [0.2, 0], ArrowRight: [-0.2, 0], ArrowUp: [0, -0.2], ArrowDown: [0, 0.2] };
const radians = (degrees) => (degrees * Math.PI) / 180;
const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

function alike(a, b) {
  if (Object.is(a, b)) return true;
  if (!(a && b && typeof a === "object" && a.constructor === b.constructor)) return false;
  if (ArrayBuffer.isView(a) || Array.isArray(a))
    return a.length === b.length && a.every((value, index) => alike(value, b[index]));
  return Object.keys(a).every((key) => alike(a[key], b[key]));
}

function markItems(marks, places, grown, faintBehind, { muted }) {
  const path = (some, radius) => some.map(({ x, y }) => SYMBOLS[marks.symbol](x, y, radius)).join("");
  const [seen, radius] = [places.filter((place) => place.seen), Math.round(10 * marks.radius * grown) / 10];
  const behind = faintBehind
    ? [
        {
          path: path(
            places.filter((place) => !place.seen),
            radius,
          ),
          fill: marks.colour,
          opacity: 0.3,
        },
      ]
    : [];
  const [clear, doubted] = [0, 1].map((doubt) =>
    path(
      seen.filter(({ index }) => (marks.doubted?.[index] ?? 0) === doubt),
      radius,
    ),
  );
  return [
    ...behind,
    { path: clear, fill: marks.colour, stroke: marks.edge, width: 1.5 },
    { path: doubted, fill: muted },
  ];
}

// Each label takes the first of its spots at which it covers nothing else, or is left out.
function labelItems(labels, taken, box, type) {
  return labels.flatMap(({ text, spots, colour }) => {
    const style = { size: (colour ? 12.5 : 11.5) * type, bold: true };
    const [width, height] = [textWidth(text, style) + (colour ? 16 : 4) * type, (colour ? 22 : 15) * type];
    const within = ({ x, y }) => ({
      x: clamp(x - width / 2, box.x, box.x + box.width - width),
      y: clamp(y - height / 2, box.y, box.y + box.height - height),
      width,
      height,
    });
    const free = spots.map(within).find((place) => !taken.some((other) => overlap(place, other)));
    if (!free) return [];
    taken.push(free);
    const words = { text, x: free.x + width / 2, y: free.y + height / 2 + 0.5, ...style, fill: "#ffffff" };
    return colour
      ? [{ path: pill(free), fill: colour, stroke: "#ffffff", width: 1.5 }, words]
      : [{ ...words, halo: "#17212fb0" }];
  });
}

function panelOf(cell, how, selected) {
  const { panel } = cell;
  const drawn = (panel.ground ? drawChart : drawSolid)(panel, cell.room, how);
  const grown = clamp(Math.sqrt(drawn.box.width / 400), 0.75, 1.5) * Math.sqrt(how.type);
  const [items, taken, labels] = [[...titleItems(cell, how), ...drawn.items], [], []];
  for (const [index, outline] of panel.outlines.entries()) {
    const [path, width] = [drawn.outlines[index], outline.width * grown];
    if (outline.label) items.push({ path, stroke: "#ffffff", width: width + 2, opacity: 0.85 });
    items.push({ path, stroke: outline.colour, width });
    if (outline.label && drawn.box.width >= LABELLED_PX * how.type)
      labels.push({ text: outline.label, spots: drawn.spotsFor(outline), colour: outline.colour });
  }
  const [spots, clear] = [[], Math.max(10, 8 * grown)];
  for (const marks of panel.marks) {
    const places = drawn.places(marks.points);
    items.push(...markItems(marks, places, grown, panel.shell || marks.edge, how.theme));
    for (const { index, x, y } of places.filter(({ seen }) => seen)) {
      const name = marks.names?.[index];
      spots.push({ x, y, name, text: marks.texts[index] });
      if (name && name === selected)
        items.push(
          ...[
            ["#ffffff", 5],
            [SELECTED, 3],
          ].map(([stroke, width]) => ({ path: SYMBOLS.circle(x, y, 8), stroke, width })),
        );
      if (marks.edge || (name && name === selected))
        taken.push({ x: x - clear, y: y - clear, width: 2 * clear, height: 2 * clear });
    }
  }
  return {
    ...drawn,
    panel,
    spots,
    items: [...items, ...labelItems([...labels, ...drawn.names], taken, drawn.box, how.type)],
  };
}

function csvRows({ panels }) {
  const rows = [];
  for (const { name, ground, mesh, values, regions, marks } of panels) {
    for (const [i, value] of (values ?? []).entries()) {
      const place = ground
        ? [ground.x[i % ground.x.length], ground.y[Math.floor(i / ground.x.length)], ""]
        : mesh.vertices.subarray(3 * i, 3 * i + 3);
      rows.push([name, regions?.names[regions.of_node[i]], ...place, value]);
    }
    for (const { name: series, points, values: numbers, texts } of marks.filter((some) => some.name)) {
      const size = ground ? 2 : 3;
      for (const [i, text] of texts.entries())
        rows.push([series, text, ...[...points.subarray(size * i, size * i + size), ""].slice(0, 3), numbers?.[i]]);
    }
  }
  return rows;
}

// `view` is "yaw_pitch_large": the camera in degrees, and the number of the panel that is drawn large.
export function sceneKind(host, stage) {
  const buttons = make("div", { className: "picture-buttons" });
  host.prepend(buttons);
  let [scene, shown, surfaces] = [null, [], []];
  const state = () => {
    const given = stage.view?.split("_").map(Number);
    const [yaw, pitch, large] = given?.length === 3 && given.every(Number.isFinite) ? given : [...scene.camera, 0];
    return { yaw, pitch, large: scene.panels[large] ? large : 0 };
  };
  const change = (changes) => {
    const { yaw, pitch, large } = { ...state(), ...changes };
    stage.change(
      [((yaw % 360) + 360) % 360, clamp(pitch, -89, 89), large].map((value) => Math.round(10 * value) / 10).join("_"),
    );
  };
  const turn = (yaw, pitch) =>
    scene.panels[0].ground || change({ yaw: state().yaw + yaw, pitch: state().pitch + pitch });

  function group(label, choices) {
    const made = make("div", { className: "segmented", role: "group", ariaLabel: label });
    made.append(
      ...choices.map(([textContent, wanted]) => make("button", { textContent, wanted, onclick: () => change(wanted) })),
    );
    return choices.length > 1 ? [made] : [];
  }

  function take(next) {
    // An unchanged panel keeps its object, so that what is cached for it stays valid.
    scene = {
      ...next,
      panels: next.panels.map((panel) => scene?.panels.find((before) => alike(before, panel)) ?? panel),
    };
    const large =
      scene.leading && scene.panels.length > 2 ? scene.panels.map(({ title }, index) => [title, { large: index }]) : [];
    const views = Object.entries(scene.views).map(([name, [yaw, pitch]]) => [name, { yaw, pitch }]);
    const offered = JSON.stringify([large, views]);
    if (offered !== buttons.offered)
      buttons.replaceChildren(...group("Shown large", large), ...group("Point of view", views));
    buttons.offered = offered;
    const turns = !scene.panels[0].ground;
    stage.canvas.classList.toggle("turns", turns);
    if (turns) stage.canvas.tabIndex = 0;
    return `${scene.panels.map(({ title, detail }) => [title, detail].filter(Boolean).join(", ")).join(". ")}${turns ? ". The arrow keys turn it." : ""}`;
  }

  function compose({ width, height, type, fineness, saving }) {
    const now = state();
    const panels = [scene.panels[now.large], ...scene.panels.filter((_, index) => index !== now.large)];
    const arranged = (tallest) => arrange(panels, scene, width, tallest, type);
    let plan = arranged(height ?? scene.tallest);
    for (let tallest = height; height && plan.height > height && tallest > 60; ) plan = arranged((tallest *= 0.96));
    const kept = { kept: saving ? [] : surfaces, used: [] };
    const how = {
      theme: scene.theme,
      type,
      fineness,
      saving,
      camera: { yaw: radians(now.yaw), pitch: radians(now.pitch) },
      surfaces: kept,
    };
    const drawn = plan.cells.map((cell) => panelOf(cell, how, scene.selected));
    if (!saving) [shown, surfaces] = [drawn, kept.used];
    for (const button of buttons.querySelectorAll("button"))
      button.ariaPressed = Object.entries(button.wanted).every(([name, value]) => value === now[name]);
    return {
      height: plan.height,
      items: [...drawn.flatMap(({ items }) => items), ...plan.bars.flatMap((bar) => colourBar(bar, how))],
    };
  }

  // Finds the mark under the pointer, or else the node or point of the map.
  function under(x, y) {
    const gap = (spot) => Math.hypot(spot.x - x, spot.y - y);
    const spot = shown
      .flatMap(({ spots }) => spots)
      .filter((near) => near.text && gap(near) < REACH_PX)
      .sort((a, b) => gap(a) - gap(b))[0];
    const inside = shown.find(({ box }) => overlap(box, { x, y, width: 0, height: 0 }));
    const index = inside?.indexAt(x, y) ?? -1;
    if (index < 0) return spot && { text: spot.text, pick: spot.name && { lead: spot.name } };
    const { name, values, regions, blank, picks } = inside.panel;
    const value = Number.isNaN(values[index]) ? blank : `${name}: ${values[index].toFixed(2)}`;
    const pick = spot?.name ? { lead: spot.name } : picks && { node: index };
    return { text: spot?.text ?? [regions?.names[regions.of_node[index]], value].filter(Boolean).join("\n"), pick };
  }

  return {
    take,
    compose,
    under,
    dragged: ({ dx, dy }) => turn(-dx / 2, dy / 2),
    pressed: (key) =>
      TURNS[key] && !scene.panels[0].ground && (turn(...TURNS[key].map((by) => (by * 180) / Math.PI)) || true),
    rows: () => csvRows(scene),
    spots: () => shown.map(({ spots }) => spots),
  };
}

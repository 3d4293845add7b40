// One surface of a scene, seen by the scene's camera. It gives what `drawChart` gives for a flat map.

import { makeCanvas, penOf, pointText } from "./drawing.js";
import { boundsOfPoints, Surface } from "./surface.js";

const MOST_ROWS = 1100; // the greatest height of the image, in pixels
const NAMED_FROM_PX = 280; // a smaller surface has no room for its regions' names
const FEWEST_NODES_IN_VIEW = 6; // a region with fewer gets no label

// Panels that show one mesh at one size share the work of turning it.
function surfaceOf(mesh, bounds, size, camera, surfaces) {
  const key = [...size, ...bounds.centre, bounds.radius, bounds.tall].join();
  const found = surfaces.kept.find((kept) => kept.surface.mesh === mesh && kept.key === key) ?? {
    key,
    surface: new Surface(mesh, bounds),
  };
  for (const list of [surfaces.kept, surfaces.used]) if (!list.includes(found)) list.push(found);
  found.surface.aim(camera, ...size);
  return found.surface;
}

const known = new WeakMap();
function boundsOf({ mesh, shell, marks }) {
  if (!mesh || shell)
    return boundsOfPoints(...[mesh?.vertices, shell?.vertices, ...marks.map(({ points }) => points)].filter(Boolean));
  return known.get(mesh) ?? known.set(mesh, boundsOfPoints(mesh.vertices)).get(mesh);
}

function imageOf(surface, look, grey) {
  const image = surface.paint(look, grey);
  const canvas = makeCanvas(image.width, image.height);
  penOf(canvas).putImageData(image, 0, 0);
  return canvas;
}

function nearestTheMiddleFirst(spots) {
  const [x, y] = ["x", "y"].map((axis) => spots.reduce((sum, spot) => sum + spot[axis], 0) / spots.length);
  return spots.sort((a, b) => Math.hypot(a.x - x, a.y - y) - Math.hypot(b.x - x, b.y - y));
}

const NOTHING = { vertices: [], faces: [], normals: [] };

export function drawSolid(solid, room, how) {
  const { theme, type } = how;
  const camera = { ...how.camera, yaw: how.camera.yaw + (solid.turned * Math.PI) / 180 };
  const width = Math.min(room.width, 1.35 * room.height);
  const box = {
    x: Math.round(room.x + (room.width - width) / 2),
    y: Math.round(room.y),
    width: Math.round(width),
    height: Math.round(room.height),
  };
  const fineness = how.saving ? how.fineness : Math.min(how.fineness, MOST_ROWS / box.height);
  const [bounds, size] = [
    boundsOf(solid),
    [box.width, box.height].map((side) => Math.max(Math.round(side * fineness), 1)),
  ];
  const [surface, shell] = [solid.mesh ?? NOTHING, solid.shell].map(
    (mesh) => mesh && surfaceOf(mesh, bounds, size, camera, how.surfaces),
  );
  const plain = (drawn, colour) =>
    imageOf(drawn, { values: new Float32Array(drawn.nodes.length / 3), colours: [colour, colour] }, colour);
  const image = solid.scale
    ? imageOf(surface, { ...solid, ...solid.scale, values: solid.filled }, theme.blank)
    : plain(surface, theme.mark);
  const moved = (spot) => ({ ...spot, x: box.x + spot.x / fineness, y: box.y + spot.y / fineness });
  const point = (x, y) => pointText(box.x + x / fineness, box.y + y / fineness);
  const side = (text, towards) => ({
    text,
    x: box.x + box.width * (0.5 + 0.46 * towards),
    y: box.y + box.height - 8 * type,
    size: 12 * type,
    fill: theme.muted,
  });
  const leftAt = Math.abs(Math.cos(camera.yaw)) > 0.5 ? Math.sign(Math.cos(camera.yaw)) : 0;
  const inView = box.height >= NAMED_FROM_PX ? surface.inView().map(moved) : [];
  const names = (solid.regions?.labels ?? []).map((text, region) => ({
    text,
    spots: inView.filter(({ index }) => solid.regions.of_node[index] === region),
  }));
  return {
    items: [
      { image, ...box },
      ...(shell ? [{ image: plain(shell, theme.grey), ...box, opacity: 0.4 }] : []),
      ...(leftAt ? [side("L", leftAt), side("R", -leftAt)] : []),
    ],
    box,
    outlines: solid.outlines.map(({ level }) =>
      surface
        .contour(level)
        .map(([x0, y0, x1, y1]) => `M${point(x0, y0)}L${point(x1, y1)}`)
        .join(""),
    ),
    places: (points) => (shell ?? surface).place(points).map(moved),
    spotsFor: ({ level }) => nearestTheMiddleFirst(inView.filter(({ index }) => level[index] > 0.5)),
    names: names
      .filter(({ spots }) => spots.length >= FEWEST_NODES_IN_VIEW)
      .map(({ text, spots }) => ({ text, spots: nearestTheMiddleFirst(spots) })),
    indexAt: (x, y) => (solid.scale ? surface.nodeAt((x - box.x) * fineness, (y - box.y) * fineness) : -1),
  };
}

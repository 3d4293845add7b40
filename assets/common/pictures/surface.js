// A lit mesh coloured by one value per node: the one way that afdash draws a surface. Turning it works out which nodes
// each pixel shows; painting then only mixes three values per pixel. Unlike WebGL, that is fast without a graphics card.
import { colourRamp, rgb } from "./drawing.js";

const LIGHT = [-0.33, -0.82, 0.46];
const [LEVELS, SHADES] = [256, 64];
const ROW = LEVELS + 1;
const EDGE = 0.06; // colour blends to grey over this range of `known`

// Caches packed pixels: for each shade, the colour scale and then grey.
const palettes = new Map();
function palette(colours, grey) {
  const key = [...colours, grey].join();
  if (!palettes.has(key)) {
    const lit = [...new Uint8Array(colourRamp(colours).buffer), ...rgb(grey), 255];
    const shaded = (_, at) =>
      at % 4 === 3 ? 255 : lit[at % lit.length] * (0.62 + (0.42 * Math.floor(at / lit.length)) / SHADES);
    palettes.set(key, new Uint32Array(new Uint8ClampedArray(SHADES * lit.length).map(shaded).buffer));
  }
  return palettes.get(key);
}

// `share` is 0 to 256. Red and blue are mixed in one step.
const mix = (one, other, share) =>
  0xff000000 |
  ((((one & 0xff00ff) * share + (other & 0xff00ff) * (256 - share)) >>> 8) & 0xff00ff) |
  ((((one & 0xff00) * share + (other & 0xff00) * (256 - share)) >>> 8) & 0xff00);

// Rotates points to (right, away, up) for a viewer at `yaw` towards the patient's left and `pitch` above.
function turned(points, { yaw, pitch }, centre = [0, 0, 0]) {
  const [c, s, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
  const seen = new Float32Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    const x = points[i] - centre[0],
      y = points[i + 1] - centre[1],
      z = points[i + 2] - centre[2];
    seen[i] = c * x + s * y;
    seen[i + 1] = cp * (c * y - s * x) - sp * z;
    seen[i + 2] = sp * (c * y - s * x) + cp * z;
  }
  return seen;
}

// Finds each pixel's nearest face (as an offset into `faces`), the weights of its first two corners, and its depth.
function rasterise(points, { faces, closed }, { width, height, face, first, second, depth }) {
  depth.fill(Infinity);
  for (let f = 0; f < faces.length; f += 3) {
    const a = 3 * faces[f],
      b = 3 * faces[f + 1],
      c = 3 * faces[f + 2];
    const cx = points[c],
      cy = points[c + 2];
    const ax = points[a] - cx,
      ay = points[a + 2] - cy,
      bx = points[b] - cx,
      by = points[b + 2] - cy;
    const area = ax * by - bx * ay;
    if (area === 0 || (closed && area > 0)) continue; // it faces away
    const left = Math.max(Math.ceil(cx + Math.min(ax, bx, 0)), 0),
      right = Math.min(cx + Math.max(ax, bx, 0), width - 1);
    const bottom = Math.min(cy + Math.max(ay, by, 0), height - 1);
    for (let y = Math.max(Math.ceil(cy + Math.min(ay, by, 0)), 0); y <= bottom; y += 1) {
      for (let x = left; x <= right; x += 1) {
        const u = ((x - cx) * by - (y - cy) * bx) / area,
          v = ((y - cy) * ax - (x - cx) * ay) / area;
        if (u < -1e-5 || v < -1e-5 || u + v > 1 + 1e-5) continue;
        const at = y * width + x,
          away = u * points[a + 1] + v * points[b + 1] + (1 - u - v) * points[c + 1];
        if (away >= depth[at]) continue;
        depth[at] = away;
        face[at] = f;
        first[at] = u;
        second[at] = v;
      }
    }
  }
}

// Gives the upright bounding cylinder of the points, so that turning sideways needs no change of zoom.
export function boundsOfPoints(...lists) {
  const each = (visit) => {
    for (const points of lists)
      for (let i = 0; i < points.length; i += 3) if (Number.isFinite(points[i])) visit(points, i);
  };
  const [low, high] = [Infinity, -Infinity].map((start) => [start, start, start]);
  each((points, i) => {
    for (const axis of [0, 1, 2])
      [low[axis], high[axis]] = [Math.min(low[axis], points[i + axis]), Math.max(high[axis], points[i + axis])];
  });
  const centre = low.map((value, axis) => (value + high[axis]) / 2);
  let radius = 0;
  each((points, i) => (radius = Math.max(radius, Math.hypot(points[i] - centre[0], points[i + 1] - centre[1]))));
  return { centre, radius, tall: high[2] - low[2] };
}

// `mesh` has vertices, faces and normals as flat arrays, and is `closed` if its inside is never seen.
export class Surface {
  constructor(mesh, bounds = boundsOfPoints(mesh.vertices)) {
    Object.assign(this, { mesh, bounds });
  }

  // The size is in the image's pixels, as are all places below.
  aim(camera, width, height) {
    const view = [width, height, camera.yaw, camera.pitch].join();
    if (view === this.view) return;
    if (width !== this.screen?.width || height !== this.screen.height) {
      const [first, second, depth] = [0, 1, 2].map(() => new Float32Array(width * height));
      const [face, covered, row] = [0, 1, 2].map(() => new Int32Array(width * height));
      this.screen = {
        width,
        height,
        face,
        first,
        second,
        depth,
        covered,
        row,
        kept: new Uint16Array(width * height),
        image: new ImageData(width, height),
      };
    }
    const { radius, tall } = this.bounds;
    const upright = Math.max(tall, tall * Math.cos(camera.pitch) ** 2 + 2 * radius * Math.sin(camera.pitch) ** 2);
    Object.assign(this, {
      view,
      camera: { ...camera },
      zoom: Math.min((0.98 * width) / (2 * radius), (0.94 * height) / upright),
      keptFor: null,
    });
    this.nodes = this.onScreen(this.mesh.vertices);
    rasterise(this.nodes, this.mesh, this.screen);
    this.shade();
  }

  onScreen(points) {
    const [seen, { width, height }] = [turned(points, this.camera, this.bounds.centre), this.screen];
    for (let i = 0; i < seen.length; i += 3) {
      seen[i] = width / 2 + this.zoom * seen[i];
      seen[i + 1] *= this.zoom;
      seen[i + 2] = height / 2 - this.zoom * seen[i + 2];
    }
    return seen;
  }

  // Lists the covered pixels with their shades, and those of the rim with how much of them is covered.
  shade() {
    const [{ faces, normals, closed }, { width, face, first, second, depth, covered, row, image }] = [
      this.mesh,
      this.screen,
    ];
    const facing = (this.facing = turned(normals, this.camera));
    const light = new Float32Array(facing.length / 3).map((_, i) => {
      const lit = LIGHT[0] * facing[3 * i] + LIGHT[1] * facing[3 * i + 1] + LIGHT[2] * facing[3 * i + 2];
      return (SHADES - 1) * Math.min(closed ? Math.max(lit, 0) : Math.abs(lit), 0.999);
    });
    const has = (at) => (depth[at] < Infinity ? 1 : 0);
    let count = 0;
    this.rim = [];
    image.data.fill(0);
    for (let at = 0; at < depth.length; at += 1) {
      if (depth[at] === Infinity) continue;
      const f = face[at],
        u = first[at],
        v = second[at];
      row[at] = ROW * ((u * light[faces[f]] + v * light[faces[f + 1]] + (1 - u - v) * light[faces[f + 2]]) | 0);
      covered[count++] = at;
      const sides = has(at - 1) + has(at + 1) + has(at - width) + has(at + width);
      if (sides < 4)
        this.rim.push(
          at,
          64 * (sides + has(at - width - 1) + has(at - width + 1) + has(at + width - 1) + has(at + width + 1) - 3),
        );
    }
    this.covered = covered.subarray(0, count);
  }

  // Sets each pixel's saturation: 0 where `known` is below 0.5, and otherwise `vivid`.
  keep(known, vivid) {
    if (this.keptFor && this.keptFor.known === known && this.keptFor.vivid === vivid) return;
    this.keptFor = { known, vivid };
    const [{ faces }, { face, first, second, kept }, { covered }] = [this.mesh, this.screen, this];
    for (let i = 0; i < covered.length; i += 1) {
      const at = covered[i],
        f = face[at],
        a = faces[f],
        b = faces[f + 1],
        c = faces[f + 2],
        u = first[at],
        v = second[at],
        w = 1 - u - v;
      const inside = known
        ? Math.min(Math.max(0.5 + (u * known[a] + v * known[b] + w * known[c] - 0.5) / EDGE, 0), 1)
        : 1;
      kept[at] = 256.5 * inside * (vivid ? Math.max(u * vivid[a] + v * vivid[b] + w * vivid[c], 0) : 1);
    }
  }

  // Gives an image that the next call reuses. `colours` span the limits, and wrap around if `cyclic`.
  paint({ values, known, vivid, colours, limits: [low, high] = [0, 1], cyclic }, grey) {
    this.keep(known, vivid);
    const [{ faces }, { face, first, second, row, kept, image }, { covered, rim }] = [this.mesh, this.screen, this];
    const [shaded, pixels, gain] = [palette(colours, grey), new Uint32Array(image.data.buffer), LEVELS / (high - low)];
    for (let i = 0; i < covered.length; i += 1) {
      const at = covered[i],
        share = kept[at];
      if (share === 0) {
        pixels[at] = shaded[row[at] + LEVELS];
        continue;
      }
      const f = face[at],
        last = values[faces[f + 2]],
        a = values[faces[f]] - last,
        b = values[faces[f + 1]] - last;
      const value = cyclic
        ? (last + 1 + first[at] * (a - Math.round(a)) + second[at] * (b - Math.round(b))) % 1
        : last + first[at] * a + second[at] * b;
      const colour = shaded[row[at] + (Math.min(Math.max((value - low) * gain, 0), LEVELS - 1) | 0)];
      pixels[at] = share === 256 ? colour : mix(colour, shaded[row[at] + LEVELS], share);
    }
    for (let i = 0; i < rim.length; i += 2) image.data[4 * rim[i] + 3] = Math.max(rim[i + 1], 48);
    return image;
  }

  // Tests that a point is at most `slack`, a share of the image's height, behind the surface.
  sees(x, away, y, slack) {
    const { width, height, depth } = this.screen;
    return x >= 0 && x <= width - 1 && away < depth[Math.round(y) * width + Math.round(x)] + slack * height;
  }

  // Gives {index, x, y, seen} for each point near the surface that has a position.
  place(points) {
    const places = this.onScreen(points);
    const placed = (_, index) => ({
      index,
      x: places[3 * index],
      y: places[3 * index + 2],
      seen: this.sees(...places.subarray(3 * index, 3 * index + 3), 0.04),
    });
    return Array.from({ length: points.length / 3 }, placed).filter(({ x }) => Number.isFinite(x));
  }

  // Gives {index, x, y} for the visible nodes that roughly face the viewer.
  inView() {
    const { nodes, facing } = this;
    const found = [];
    for (let i = 0; i < nodes.length; i += 3) {
      if (Math.abs(facing[i + 1]) > 0.45 && this.sees(nodes[i], nodes[i + 1], nodes[i + 2], 0.01))
        found.push({ index: i / 3, x: nodes[i], y: nodes[i + 2] });
    }
    return found;
  }

  // Gives x and y of both ends of each visible segment of the contour where `level` is 0.5.
  contour(level) {
    const [{ faces }, { nodes }, pieces] = [this.mesh, this, []];
    const crossing = (a, b) =>
      [0, 1, 2].map(
        (axis) =>
          nodes[3 * a + axis] +
          ((0.5 - level[a]) / (level[b] - level[a])) * (nodes[3 * b + axis] - nodes[3 * a + axis]),
      );
    for (let f = 0; f < faces.length; f += 3) {
      if (((level[faces[f]] > 0.5) + (level[faces[f + 1]] > 0.5) + (level[faces[f + 2]] > 0.5)) % 3 === 0) continue;
      const sides = [0, 1, 2]
        .map((k) => [faces[f + k], faces[f + ((k + 1) % 3)]])
        .filter(([a, b]) => level[a] > 0.5 !== level[b] > 0.5);
      const [from, to] = sides.map((side) => crossing(...side));
      if (this.sees(...from.map((value, axis) => (value + to[axis]) / 2), 0.012))
        pieces.push([from[0], from[2], to[0], to[2]]);
    }
    return pieces;
  }

  // Gives the node nearest to a pixel, or -1 off the surface.
  nodeAt(x, y) {
    const { width, face, first, second, depth } = this.screen;
    const at = Math.round(y) * width + Math.round(x);
    if (!(x >= 0 && x <= width - 1 && depth[at] < Infinity)) return -1;
    const weights = [first[at], second[at], 1 - first[at] - second[at]];
    return this.mesh.faces[face[at] + weights.indexOf(Math.max(...weights))];
  }
}

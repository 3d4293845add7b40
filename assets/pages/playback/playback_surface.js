// A lit mesh coloured by one value per node, on a 2D canvas. Turning it works out which nodes each pixel shows;
// a frame then only mixes three values per pixel. Unlike WebGL, that is also fast without a graphics card.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const LIGHT = [-0.33, -0.82, 0.46];
  const [LEVELS, SHADES] = [256, 64];
  const MOST_ROWS = 800; // of pixels, however large or fine the screen
  const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

  // Ready-made pixels: for each shade, the colour scale and then grey.
  function palette(colours, grey) {
    const [stops, pixels] = [colours.map(rgb), new Uint8ClampedArray(SHADES * (LEVELS + 1) * 4).fill(255)];
    for (let level = 0; level <= LEVELS; level += 1) {
      const at = (level / LEVELS) * (stops.length - 1);
      const [low, high] = level < LEVELS ? stops.slice(Math.floor(at)) : [rgb(grey), rgb(grey)];
      const colour = low.map((value, channel) => value + (at % 1) * (high[channel] - value));
      for (let shade = 0; shade < SHADES; shade += 1) {
        pixels.set(colour.map((value) => value * (0.56 + (0.48 * shade) / SHADES)), 4 * (shade * (LEVELS + 1) + level));
      }
    }
    return new Uint32Array(pixels.buffer);
  }

  // Points as a viewer sees them (right, away, up) from `yaw` towards the patient's left and `pitch` above.
  function turned(points, { yaw, pitch }, centre = [0, 0, 0]) {
    const [c, s, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
    const seen = new Float32Array(points.length);
    for (let i = 0; i < points.length; i += 3) {
      const x = points[i] - centre[0], y = points[i + 1] - centre[1], z = points[i + 2] - centre[2];
      seen[i] = c * x + s * y;
      seen[i + 1] = cp * (c * y - s * x) - sp * z;
      seen[i + 2] = sp * (c * y - s * x) + cp * z;
    }
    return seen;
  }

  // For each pixel: the nearest face (as an offset into `faces`), the weights of its first two corners, its depth.
  function rasterise(points, faces, { width, height, face, first, second, depth }) {
    depth.fill(Infinity);
    for (let f = 0; f < faces.length; f += 3) {
      const a = 3 * faces[f], b = 3 * faces[f + 1], c = 3 * faces[f + 2];
      const cx = points[c], cy = points[c + 2];
      const ax = points[a] - cx, ay = points[a + 2] - cy, bx = points[b] - cx, by = points[b + 2] - cy;
      const area = ax * by - bx * ay;
      if (area >= 0) continue; // it faces away
      const left = Math.max(Math.ceil(cx + Math.min(ax, bx, 0)), 0), right = Math.min(cx + Math.max(ax, bx, 0), width - 1);
      const bottom = Math.min(cy + Math.max(ay, by, 0), height - 1);
      for (let y = Math.max(Math.ceil(cy + Math.min(ay, by, 0)), 0); y <= bottom; y += 1) {
        for (let x = left; x <= right; x += 1) {
          const u = ((x - cx) * by - (y - cy) * bx) / area, v = ((y - cy) * ax - (x - cx) * ay) / area;
          if (u < -1e-5 || v < -1e-5 || u + v > 1 + 1e-5) continue;
          const at = y * width + x, away = u * points[a + 1] + v * points[b + 1] + (1 - u - v) * points[c + 1];
          if (away >= depth[at]) continue;
          depth[at] = away;
          face[at] = f;
          first[at] = u;
          second[at] = v;
        }
      }
    }
  }

  // `values` holds one number per node, 0 to 1 along the colours, for the caller to fill. In a `cyclic` mesh 1 is 0 again.
  afdash.Surface = class {
    constructor(canvas, mesh, grey) {
      const bounds = [0, 1, 2].map((axis) => mesh.vertices.filter((_, i) => i % 3 === axis).sort());
      const [wide, deep, tall] = bounds.map((sorted) => sorted.at(-1) - sorted[0]);
      Object.assign(this, { canvas, mesh, palette: palette(mesh.colours, grey), reach: [Math.max(wide, deep), tall] });
      this.centre = bounds.map((sorted) => (sorted[0] + sorted.at(-1)) / 2);
      this.values = new Float32Array(mesh.known.length);
    }

    resize(width, height) {
      Object.assign(this.canvas, { width, height });
      const [first, second, depth] = [0, 1, 2].map(() => new Float32Array(width * height));
      const [face, painted, row] = [0, 1, 2].map(() => new Int32Array(width * height));
      const image = new ImageData(width, height);
      this.screen = { width, height, face, first, second, depth, painted, row, image, pixels: new Uint32Array(image.data.buffer) };
    }

    aim(camera) {
      const { vertices, normals, faces, known, marks } = this.mesh;
      const { width, height, face, first, second, depth, painted, row, pixels } = this.screen;
      const zoom = 0.93 * Math.min(width / this.reach[0], height / this.reach[1]);
      const [shift, scale] = [[width / 2, 0, height / 2], [zoom, zoom, -zoom]];
      const onScreen = (points) => turned(points, camera, this.centre).map((value, i) => shift[i % 3] + scale[i % 3] * value);
      rasterise(onScreen(vertices), faces, this.screen);
      const facing = turned(normals, camera);
      const light = known.map((_, i) => Math.max(LIGHT[0] * facing[3 * i] + LIGHT[1] * facing[3 * i + 1] + LIGHT[2] * facing[3 * i + 2], 0));
      let count = 0;
      pixels.fill(0);
      for (let at = 0; at < depth.length; at += 1) {
        if (depth[at] === Infinity) continue;
        const a = faces[face[at]], b = faces[face[at] + 1], c = faces[face[at] + 2], u = first[at], v = second[at];
        row[at] = (LEVELS + 1) * (((SHADES - 1) * (u * light[a] + v * light[b] + (1 - u - v) * light[c])) | 0);
        pixels[at] = this.palette[row[at] + LEVELS];
        if (u * known[a] + v * known[b] + (1 - u - v) * known[c] > 0.5) painted[count++] = at;
      }
      this.nPainted = count;
      const places = onScreen(marks);
      this.marks = Array.from({ length: marks.length / 3 }, (_, mark) => {
        const [x, away, y] = places.subarray(3 * mark);
        return away < depth[Math.round(y) * width + Math.round(x)] + 0.04 * height ? { mark, x, y } : null;
      }).filter(Boolean);
    }

    // `dot(mark)` gives the radius in pixels and the colour of each mark in sight.
    draw(camera, dot) {
      const { canvas, values, palette: colours } = this;
      this.fineness = Math.min(devicePixelRatio, MOST_ROWS / canvas.clientHeight);
      const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * this.fineness));
      if (!(width && height)) return;
      if (width !== this.screen?.width || height !== this.screen.height) this.resize(width, height);
      const view = [width, height, camera.yaw, camera.pitch].join();
      if (view !== this.view) this.aim(camera);
      this.view = view;
      const [{ faces, cyclic }, { face, first, second, painted, row, pixels, image }] = [this.mesh, this.screen];
      for (let i = 0; i < this.nPainted; i += 1) {
        const at = painted[i], f = face[at], last = values[faces[f + 2]];
        const a = values[faces[f]] - last, b = values[faces[f + 1]] - last;
        const value = cyclic
          ? (last + 1 + first[at] * (a - Math.round(a)) + second[at] * (b - Math.round(b))) % 1
          : last + first[at] * a + second[at] * b;
        pixels[at] = colours[row[at] + Math.min(Math.max((value * LEVELS) | 0, 0), LEVELS - 1)];
      }
      const pen = canvas.getContext("2d", { willReadFrequently: true }); // keeps the pixels in main memory
      pen.putImageData(image, 0, 0);
      pen.strokeStyle = "#ffffff";
      for (const { mark, x, y } of this.marks) {
        const [radius, colour] = dot(mark);
        Object.assign(pen, { fillStyle: colour, lineWidth: 0.35 * radius * this.fineness });
        pen.beginPath();
        pen.arc(x, y, radius * this.fineness, 0, 2 * Math.PI);
        pen.fill();
        if (radius > 3) pen.stroke();
      }
    }

    // The mark in sight within 20 pixels of a point of the canvas, or -1.
    markAt(x, y) {
      const gap = (place) => Math.hypot(place.x / this.fineness - x, place.y / this.fineness - y);
      return this.marks.filter((place) => gap(place) < 20).sort((a, b) => gap(a) - gap(b))[0]?.mark ?? -1;
    }
  };
})();

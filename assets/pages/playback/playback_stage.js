// One of Playback's canvases: a surface whose values change with every frame, and its marks.

import { penOf } from "../../common/pictures/drawing.js";
import { Surface } from "../../common/pictures/surface.js";

const MOST_ROWS = 800; // of pixels, however large or fine the screen
const REACH_PX = 20;

// `values` holds one number per node, 0 to 1 along the colours, for the caller to fill.
export class Stage {
  constructor(canvas, mesh, grey) {
    Object.assign(this, {
      canvas,
      mesh,
      grey,
      surface: new Surface(mesh),
      values: new Float32Array(mesh.known.length),
    });
  }

  // `dot(mark)` gives the radius in pixels and the colour of each mark in sight.
  draw(camera, dot) {
    const { canvas, surface, mesh, values } = this;
    const fineness = (this.fineness = Math.min(devicePixelRatio, MOST_ROWS / canvas.clientHeight));
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * fineness));
    if (!(width && height)) return;
    if (width !== canvas.width || height !== canvas.height) Object.assign(canvas, { width, height });
    const before = surface.view;
    surface.aim(camera, width, height);
    if (surface.view !== before) this.marks = surface.place(mesh.marks).filter(({ seen }) => seen);
    const pen = penOf(canvas);
    pen.putImageData(surface.paint({ ...mesh, values }, this.grey), 0, 0);
    pen.strokeStyle = "#ffffff";
    for (const { index, x, y } of this.marks) {
      const [radius, colour] = dot(index);
      Object.assign(pen, { fillStyle: colour, lineWidth: 0.35 * radius * fineness });
      pen.beginPath();
      pen.arc(x, y, radius * fineness, 0, 2 * Math.PI);
      pen.fill();
      if (radius > 3) pen.stroke();
    }
  }

  // The mark in sight near a point of the canvas, or -1.
  markAt(x, y) {
    const gap = (place) => Math.hypot(place.x / this.fineness - x, place.y / this.fineness - y);
    return this.marks.filter((place) => gap(place) < REACH_PX).sort((a, b) => gap(a) - gap(b))[0]?.index ?? -1;
  }
}

// A lit mesh coloured by one value per node, in WebGL. A frame costs one small upload and one draw.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});

  const VERTEX = `
    attribute vec3 position, normal; attribute float value, known;
    uniform mat3 turn; uniform vec2 zoom; uniform float dotSize;
    varying vec3 paint;
    void main() {
      vec3 seen = turn * position, facing = turn * normal;
      gl_Position = vec4(seen.xz * zoom, 0.9 * seen.y - (dotSize > 0.0 ? 0.05 : 0.0), 1.0);
      gl_PointSize = dotSize;
      paint = vec3(value, known, 0.56 + 0.48 * max(dot(facing, vec3(-0.33, -0.82, 0.46)), 0.0));
    }`;
  const SKIN = `
    precision mediump float;
    uniform vec3 colours[5], grey; varying vec3 paint;
    void main() {
      float at = 4.0 * paint.x;
      vec3 colour = colours[0];
      for (int i = 1; i < 5; i++) colour = mix(colour, colours[i], clamp(at - float(i - 1), 0.0, 1.0));
      gl_FragColor = vec4(paint.z * mix(grey, colour, smoothstep(0.45, 0.55, paint.y)), 1.0);
    }`;
  const DOT = `
    precision mediump float;
    uniform vec3 colour;
    void main() {
      float radius = length(gl_PointCoord - 0.5);
      if (radius > 0.5) discard;
      gl_FragColor = vec4(radius > 0.36 ? vec3(1.0) : colour, 1.0);
    }`;
  const ATTRIBUTES = ["position", "normal", "value", "known"];
  const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);

  function link(gl, fragment) {
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, fragment]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    ATTRIBUTES.forEach((name, index) => gl.bindAttribLocation(program, index, name));
    gl.linkProgram(program);
    const places = {};
    return { program, at: (name) => (places[name] ??= gl.getUniformLocation(program, name)) };
  }

  // Column-major. The viewer looks along +y, from `yaw` towards the patient's left and `pitch` above.
  function rotation({ yaw, pitch }) {
    const [c, s, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
    return [c, -s * cp, -s * sp, s, c * cp, c * sp, 0, -sp, cp];
  }

  // Without one, as on many remote desktops, smooth edges would cost most of the frame rate.
  function hasGraphicsCard() {
    const gl = document.createElement("canvas").getContext("webgl", { failIfMajorPerformanceCaveat: true });
    const renderer = gl?.getParameter(gl.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
    gl?.getExtension("WEBGL_lose_context")?.loseContext();
    return Boolean(gl) && !/swiftshader|llvmpipe|basic render/i.test(renderer);
  }

  afdash.fitCanvas = (canvas) => {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  };

  afdash.Surface = class {
    // `gl` is null where the browser has no WebGL.
    constructor(canvas) {
      this.canvas = canvas;
      const gl = (this.gl = canvas.getContext("webgl", { antialias: hasGraphicsCard() }));
      if (!gl) return;
      [this.skin, this.dots] = [link(gl, SKIN), link(gl, DOT)];
      this.buffers = Object.fromEntries([...ATTRIBUTES, "faces", "marks"].map((name) => [name, gl.createBuffer()]));
      gl.enable(gl.DEPTH_TEST);
      gl.enable(gl.CULL_FACE);
    }

    // Afterwards `values` holds one number per node, 0 to 1 along the colours, for the caller to fill.
    load({ vertices, normals, faces, known, marks, colours }, grey) {
      const { gl, buffers } = this;
      const bounds = [0, 1, 2].map((axis) => vertices.filter((_, i) => i % 3 === axis).sort());
      const centre = bounds.map((sorted) => (sorted[0] + sorted.at(-1)) / 2);
      const half = bounds.map((sorted) => (sorted.at(-1) - sorted[0]) / 2);
      const radius = Math.hypot(...half);
      const fitted = (points) => points.map((value, i) => (value - centre[i % 3]) / radius);
      this.reach = [Math.max(half[0], half[1]) / radius, half[2] / radius];
      this.marks = fitted(marks).map((value) => (Number.isNaN(value) ? 99 : value));
      this.values = new Float32Array(vertices.length / 3).fill(0.5);
      this.nIndices = faces.length;
      const arrays = { position: fitted(vertices), normal: normals, value: this.values, known, marks: this.marks, faces };
      for (const [name, array] of Object.entries(arrays)) {
        const target = name === "faces" ? gl.ELEMENT_ARRAY_BUFFER : gl.ARRAY_BUFFER;
        gl.bindBuffer(target, buffers[name]);
        gl.bufferData(target, array, name === "value" ? gl.DYNAMIC_DRAW : gl.STATIC_DRAW);
      }
      gl.useProgram(this.skin.program);
      gl.uniform3fv(this.skin.at("colours"), colours.flatMap(rgb));
      gl.uniform3fv(this.skin.at("grey"), rgb(grey));
    }

    zoom() {
      const { width, height } = this.canvas;
      const pixels = 0.93 * Math.min(width / this.reach[0], height / this.reach[1]);
      return [pixels / width, pixels / height];
    }

    // `dots` lists runs of marks to draw: [first, count, size in pixels, colour].
    draw(camera, dots) {
      const { gl, canvas, buffers } = this;
      afdash.fitCanvas(canvas);
      gl.viewport(0, 0, canvas.width, canvas.height);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
      const use = ({ program, at }) => {
        gl.useProgram(program);
        gl.uniformMatrix3fv(at("turn"), false, rotation(camera));
        gl.uniform2fv(at("zoom"), this.zoom());
      };
      const feed = (index, name) => {
        gl.bindBuffer(gl.ARRAY_BUFFER, buffers[name]);
        gl.enableVertexAttribArray(index);
        gl.vertexAttribPointer(index, index < 2 ? 3 : 1, gl.FLOAT, false, 0, 0);
        if (name === "value") gl.bufferSubData(gl.ARRAY_BUFFER, 0, this.values);
      };
      use(this.skin);
      ATTRIBUTES.forEach((name, index) => feed(index, name));
      gl.drawElements(gl.TRIANGLES, this.nIndices, gl.UNSIGNED_SHORT, 0);
      use(this.dots);
      feed(0, "marks");
      for (const [first, count, size, colour] of dots) {
        gl.uniform1f(this.dots.at("dotSize"), size * devicePixelRatio);
        gl.uniform3fv(this.dots.at("colour"), rgb(colour));
        gl.drawArrays(gl.POINTS, first, count);
      }
    }

    // The mark on the near side within 20 pixels of a point of the canvas, or -1.
    markAt(camera, x, y) {
      const [turn, zoom, { clientWidth: width, clientHeight: height }] = [rotation(camera), this.zoom(), this.canvas];
      let [found, nearest] = [-1, 20];
      for (let mark = 0; mark < this.marks.length / 3; mark += 1) {
        const [across, depth, up] = [0, 1, 2].map((row) =>
          [0, 1, 2].reduce((sum, axis) => sum + turn[3 * axis + row] * this.marks[3 * mark + axis], 0),
        );
        const gap = Math.hypot(((1 + across * zoom[0]) * width) / 2 - x, ((1 - up * zoom[1]) * height) / 2 - y);
        if (depth < 0.02 && gap < nearest) [found, nearest] = [mark, gap];
      }
      return found;
    }

    // A browser allows few WebGL contexts, so give this one back at once.
    close() {
      this.gl?.getExtension("WEBGL_lose_context")?.loseContext();
    }
  };
})();

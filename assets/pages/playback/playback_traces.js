// Leads one above the other with a time cursor, on a 2D canvas. The lines are drawn once; a frame only copies them.

const [LEFT, RIGHT, BOTTOM] = [72, 14, 18];

export class Traces {
  constructor(canvas) {
    this.canvas = canvas;
    this.lines = document.createElement("canvas");
  }

  // The time at a point of the canvas, in seconds from the film's start.
  timeAt(x) {
    const share = (x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT);
    return this.from + Math.min(Math.max(share, 0), 1) * this.span;
  }

  // Shows the stretch of `span` seconds that holds `time`.
  draw(film, leads, span, time) {
    const { canvas, lines } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.round(size * devicePixelRatio),
    );
    if (!width) return;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.span = Math.min(span, film.duration);
    this.from = Math.min(Math.floor(time / this.span) * this.span, film.duration - this.span);
    const key = [width, height, this.from, ...leads].join();
    if (film !== this.film || key !== this.key) this.drawLines(film, leads);
    Object.assign(this, { film, key });
    const pen = canvas.getContext("2d");
    pen.drawImage(lines, 0, 0);
    const x = LEFT + ((time - this.from) / this.span) * (canvas.clientWidth - LEFT - RIGHT);
    pen.fillStyle = film.theme.mark;
    pen.fillRect(...[x - 1, 0, 2, canvas.clientHeight - BOTTOM].map((size) => size * devicePixelRatio));
  }

  drawLines({ signals, names, problems, fs, start, theme }, leads) {
    const { width, height, clientWidth, clientHeight } = this.canvas;
    const pen = Object.assign(this.lines, { width, height }).getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.fillStyle = theme.surface;
    pen.fillRect(0, 0, clientWidth + 1, clientHeight + 1);
    pen.font = `12px ${getComputedStyle(this.canvas).fontFamily}`;
    const x = (time) => LEFT + ((time - this.from) / this.span) * (clientWidth - LEFT - RIGHT);
    const [row, floor] = [(clientHeight - BOTTOM) / leads.length, clientHeight - BOTTOM];

    const tick = [0.5, 1, 2, 5].find((step) => x(step) - x(0) > 56) ?? 10;
    pen.textAlign = "center";
    for (let time = Math.ceil((start + this.from) / tick) * tick; time <= start + this.from + this.span; time += tick) {
      pen.fillStyle = theme.grid;
      pen.fillRect(x(time - start), 0, 1, floor);
      pen.fillStyle = theme.muted;
      pen.fillText(`${time} s`, x(time - start), clientHeight - 3);
    }

    let peak = 1e-9;
    for (const lead of leads) {
      for (let i = lead; i < signals.length; i += names.length) peak = Math.max(peak, Math.abs(signals[i]));
    }
    const gain = ((leads.length > 2 ? 0.8 : 0.48) * row) / peak;
    const bar = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(peak))).find((size) => size <= peak);
    Object.assign(pen, { textAlign: "left", textBaseline: "middle", strokeStyle: theme.accent, lineJoin: "round" });
    pen.fillRect(LEFT - 7, floor - bar * gain, 2, bar * gain);
    pen.fillText(`${Number(bar.toPrecision(1))} mV`, 0, floor + 4, LEFT - 14);
    pen.fillStyle = theme.text;
    leads.forEach((lead, index) => {
      const middle = (index + 0.5) * row;
      pen.fillText(names[lead], 0, middle, LEFT - 12);
      if (problems[lead]) {
        pen.fillText(`Left out: ${problems[lead]}`, LEFT + 8, middle);
        return;
      }
      pen.beginPath();
      for (let frame = Math.ceil(this.from * fs); frame <= (this.from + this.span) * fs; frame += 1) {
        pen.lineTo(x(frame / fs), middle - gain * signals[frame * names.length + lead]);
      }
      pen.stroke();
    });
  }
}

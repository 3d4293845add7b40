// Saves a sheet as it is shown: a picture that prints true to scale, or the samples on it.

import { make } from "../dom.js";
import { csvBlob, fileStem, save } from "../saving.js";

const PX_PER_MM = 12;

// Writes the colours as values, because other programs do not know the page's CSS variables.
function picture(stage, plan) {
  const [copy, overlay] = [...stage.querySelectorAll("svg")].map((layer) => layer.cloneNode(true));
  const style = getComputedStyle(stage);
  copy.append(...overlay.children);
  for (const name of ["fill", "stroke"]) {
    for (const element of copy.querySelectorAll(`[${name}^="var("]`)) {
      element.setAttribute(name, style.getPropertyValue(element.getAttribute(name).slice(4, -1)).trim());
    }
  }
  const attributes = { width: `${plan.width}mm`, height: `${plan.height}mm`, "font-family": style.fontFamily };
  for (const [name, value] of Object.entries(attributes)) copy.setAttribute(name, value);
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

async function bitmap(stage, plan) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(picture(stage, plan)) });
  await image.decode();
  const canvas = make("canvas", { width: plan.width * PX_PER_MM, height: plan.height * PX_PER_MM });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

// Gives one row per sample, beat, activation and caliper. Each lead covers the sheet's whole time.
function numbers(data, plan, calipers) {
  const rows = [["series", "lead", "time_s", data.calibrated ? "value_mv" : "value"]];
  const mark = (series, lead, times) => {
    for (const time of times) if (time >= plan.from && time <= plan.to) rows.push([series, lead, time, ""]);
  };
  for (const name of new Set(plan.rows.map((row) => row.signal))) {
    const signal = data[name];
    for (const lead of new Set(plan.rows.flatMap((row) => (row.signal === name ? row.leads : [])))) {
      for (let i = signal.index(plan.from); i <= signal.index(plan.to); i += 1) {
        rows.push([name, data.names[lead], signal.time(i), Number(signal.mv(lead, i).toPrecision(5))]);
      }
    }
  }
  mark("beat", "", data.beats?.map(([time]) => time) ?? []);
  for (const lead of data.activations ? plan.leads : []) {
    mark(
      data.activations[lead].sure ? "activation" : "doubtful activation",
      data.names[lead],
      data.activations[lead].times,
    );
  }
  mark("caliper", "", calipers ? [calipers.first, calipers.second] : []);
  return csvBlob(rows);
}

export async function saveSheet(format, name, stage, { data, plan, calipers }) {
  const makers = {
    svg: () => picture(stage, plan),
    png: () => bitmap(stage, plan),
    csv: () => numbers(data, plan, calipers),
  };
  save(await makers[format](), `${fileStem(name)}.${format}`);
}

// What every graph can do: save itself or its numbers.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const COLUMNS = ["series", "label", "x", "y", "z", "value", "x_axis", "y_axis", "y_low", "y_high"];
  const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
  const unmarked = (text) => new DOMParser().parseFromString(String(text ?? "").replaceAll("<br>", " "), "text/html").body.textContent;

  function cell(value) {
    if (typeof value === "number") {
      const digits = Math.fround(value) === value && Math.abs(value) < 4096 ? 7 : 10; // float32 has no more
      return Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "";
    }
    // A spreadsheet must not run it as a formula, even where the locale splits cells at semicolons.
    const text = String(value ?? "").replace(/\s/g, " ").replace(/(^|;)(?=[ "]*[=+\-@])/g, "$1'");
    return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  afdash.csv = (rows) => rows.map((row) => row.map(cell).join(",")).join("\r\n");

  // One row per point or cell of each named series.
  function numbers(plot) {
    const rows = [];
    for (const trace of plot._fullData) {
      if (trace.meta === "decoration") continue;
      const title = (axis) => plot.layout[`${axis}axis${(trace[`${axis}axis`] ?? "").slice(1)}`]?.title?.text;
      const at = (values, index) => (isList(values) ? values[index] : undefined);
      const along = (axis, index) => at(trace[axis], index) ?? (trace[`d${axis}`] && trace[`${axis}0`] + index * trace[`d${axis}`]);
      const axes = [title("x"), title("y")];
      if (isList(trace.z?.[0])) {
        for (const [j, line] of trace.z.entries()) {
          for (const [i, value] of line.entries()) rows.push([trace.name, "", along("x", i), along("y", j), "", value, ...axes, "", ""]);
        }
        continue;
      }
      for (let i = 0; i < Math.max(trace.x?.length ?? 0, trace.y?.length ?? 0); i += 1) {
        const value = at(trace.marker?.color, i);
        const [y, above] = [along("y", i), at(trace.error_y?.array, i)];
        const interval = [y - (at(trace.error_y?.arrayminus, i) ?? above), Number(y) + above];
        rows.push([trace.name, at(trace.text, i), along("x", i), y, at(trace.z, i), typeof value === "number" ? value : "", ...axes, ...interval]);
      }
    }
    return rows.map((row) => row.map((value) => (value && typeof value !== "number" ? unmarked(value) : value)));
  }

  afdash.save = (blob, filename) => {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: filename });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  };

  afdash.saveNumbers = (rows, filename) => {
    const text = afdash.csv([COLUMNS, ...rows.map((row) => COLUMNS.map((_, index) => row[index]))]);
    afdash.save(new Blob(["\ufeff", text], { type: "text/csv" }), `${filename}.csv`);
  };

  function exportGraph(button) {
    const figure = button.closest(".graph");
    const [plot, viewer] = [figure.querySelector(".js-plotly-plot"), figure.querySelector(".picture")?.viewer];
    const filename = figure.ariaLabel.toLowerCase().replace(/[^a-z0-9]+/g, "-");
    const format = button.dataset.export;
    if (!plot) viewer?.save?.(format, filename);
    else if (format === "csv") afdash.saveNumbers(numbers(plot), filename);
    else window.Plotly.downloadImage({ data: plot.data, layout: plot.layout }, { format, filename, width: plot.offsetWidth, height: plot.offsetHeight, scale: format === "png" ? 3 : 1 });
  }

  async function download(button) {
    const label = button.textContent;
    Object.assign(button, { disabled: true, ariaBusy: "true" });
    try {
      const response = await fetch(`/api/downloads/${button.dataset.download}`, {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify({ view: afdash.view(), lead: afdash.state.lead, options: afdash.state.options }),
      });
      if (!response.ok) throw new Error((await response.json()).error);
      afdash.save(await response.blob(), decodeURIComponent(response.headers.get("X-Filename")));
    } catch (error) {
      afdash.toast(`${label} failed. ${error.message}`, "bad");
    } finally {
      Object.assign(button, { disabled: false, ariaBusy: null });
    }
  }

  document.addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (button?.dataset.export) exportGraph(button);
    if (button?.dataset.download) download(button);
  });
})();

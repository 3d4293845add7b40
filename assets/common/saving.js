// Saving files from the browser: any blob, and numbers as CSV.
import { make } from "./dom.js";

const COLUMNS = ["series", "label", "x", "y", "z", "value", "x_axis", "y_axis", "y_low", "y_high"];

function cell(value) {
  if (typeof value === "number") {
    const digits = Math.fround(value) === value && Math.abs(value) < 4096 ? 7 : 10; // float32 has no more
    return Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "";
  }
  // A spreadsheet must not run it as a formula, even where the locale splits cells at semicolons.
  const oneLine = String(value ?? "").replace(/\s/g, " ");
  const text = oneLine.replace(/(^|;)(?=[ "]*[=+\-@])/g, "$1'");
  return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export const fileStem = (name) => name.toLowerCase().replace(/[^a-z0-9]+/g, "-");

export function csvBlob(rows) {
  return new Blob(["\ufeff", rows.map((row) => row.map(cell).join(",")).join("\r\n")], { type: "text/csv" });
}

export function save(blob, filename) {
  const link = make("a", { href: URL.createObjectURL(blob), download: filename });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export function saveNumbers(rows, stem) {
  save(csvBlob([COLUMNS, ...rows.map((row) => COLUMNS.map((_, index) => row[index]))]), `${stem}.csv`);
}

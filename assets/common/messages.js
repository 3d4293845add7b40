// How the dashboard speaks: passing messages, the reason why a page has no results, and the progress of long work.
import { byId, make } from "./dom.js";
import { onChange, set } from "./state.js";

const errors = new Map(); // by the name of the result that failed

export function toast(text, tone = "info") {
  document.querySelector(".toast")?.remove();
  const shown = make("div", { className: `toast notice ${tone}`, role: tone === "bad" ? "alert" : "status" }, text);
  shown.onclick = () => shown.remove();
  byId("tray").append(shown);
  setTimeout(() => shown.remove(), tone === "bad" ? 15000 : 5000);
}

// While any result has an error, all are hidden, so that none is left that does not belong to the controls.
export function showError(name, message) {
  if (message) errors.set(name, message);
  else if (!errors.delete(name)) return;
  document.body.classList.toggle("failed", errors.size > 0);
  byId("page-error")?.replaceChildren(...[...errors.values()].slice(0, 1));
}

export function showServerLost() {
  if (byId("unreachable")) return;
  document.body.classList.add("unreachable");
  const again = make("button", { className: "button", onclick: () => set({ redraw: true }) }, "Try again");
  const text = "The server did not answer. Check that afdash is running: your view is kept. ";
  byId("main").prepend(make("div", { id: "unreachable", className: "notice bad", role: "alert" }, text, again));
}

onChange(({ rebuilt }) => {
  if (!rebuilt) return;
  for (const name of errors.keys()) showError(name, null);
  byId("unreachable")?.remove();
  document.body.classList.remove("unreachable");
});

// Makes the box that shows a job. Its `show` takes {state, fraction, message}, or null for none.
export function jobBox({ cancel, again }) {
  const [bar, text] = [make("progress", { max: 1, ariaLabel: "Progress" }), make("span", { role: "status" })];
  const stop = make("button", { className: "button when-running", onclick: cancel }, "Cancel");
  const restart = make("button", { className: "button when-stopped", onclick: again }, "Run again");
  const box = make("div", { className: "job idle" }, bar, text, stop, restart);
  box.show = (job) => {
    box.className = `job ${!job ? "idle" : job.state === "running" ? "running" : `stopped ${job.state}`}`;
    text.textContent = job?.state === "cancelled" ? "Cancelled." : (job?.message ?? "");
    stop.hidden = Boolean(job?.unstoppable);
    if (job?.fraction) bar.value = job.fraction;
    else bar.removeAttribute("value");
  };
  return box;
}

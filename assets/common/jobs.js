// The list of long jobs (afdash/web/parts/job_list.py). It is asked for every second while one of them runs.
import { on, whenAdded } from "./dom.js";
import { question, request, show } from "./live/request.js";

const EVERY_MS = 1000;
let timer = null;

async function refresh() {
  const answer = await request("jobs", question());
  const isPressed = document.querySelector("#jobs-list :active"); // a new row would swallow the click
  timer = answer.drawn?.running || isPressed ? setTimeout(refresh, EVERY_MS) : null;
  if (!answer.error && !isPressed) show(answer);
}

const refreshIn = (ms) => (timer ??= setTimeout(refresh, ms));
whenAdded("#jobs", () => refreshIn(0));
on("click", "#jobs-summary", () => refreshIn(0));
on("job-listed", "body", () => refreshIn(0));
on("keydown", "body", (_, { key }) => {
  if (key === "Escape") document.querySelector("#jobs").open = false;
});
on("click", "body", (_, { target }) => {
  if (!target.closest("#jobs") || target.closest("[data-go]")) document.querySelector("#jobs").open = false;
});

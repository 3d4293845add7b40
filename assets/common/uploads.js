// Files dropped anywhere on the dashboard are streamed to the server one by one, with progress.

import { byId, make, on } from "./dom.js";
import { act } from "./live/actions.js";
import { jobBox, toast } from "./messages.js";
import { set, state } from "./state.js";

const LARGEST_SENT_BYTES = 3e6; // as a list of numbers, that still fits one request
const allowed = () => byId("shell")?.dataset.uploads === "1";

// An answer that is not ours comes from a proxy.
const refusal = ({ response, status }) =>
  response?.error ??
  (status === 413
    ? "The proxy in front of this server refuses a file of this size. Ask its administrator to raise the limit."
    : `The server answered with error ${status}. Nothing stored is affected.`);

function send(method, url, { body, onProgress, signal } = {}) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.open(method, url);
    request.upload.onprogress = ({ loaded }) => onProgress?.(loaded);
    request.onerror = () => reject(new Error("The connection to the server was lost. Nothing stored is affected."));
    request.onabort = () => reject(new Error("The upload was cancelled."));
    request.onload = () => (request.status < 300 ? resolve(request.response) : reject(new Error(refusal(request))));
    if (signal?.aborted) return request.onabort();
    signal?.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

// A batch that is given up is removed at once, since its files may name the patient. If this fails, it expires.
const unfinished = new Set();
function discard(batch) {
  unfinished.delete(batch);
  fetch(`/api/uploads/${batch}`, { method: "DELETE", keepalive: true }).catch(() => {});
}
window.addEventListener("pagehide", () => unfinished.forEach(discard));

// Sends the files as one batch, then asks `finishUrl(batch)` to take them in; resolves to the server's answer.
export async function upload(files, finishUrl) {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  const cancelling = new AbortController();
  const box = byId("tray").appendChild(jobBox({ cancel: () => cancelling.abort() }));
  box.show({ state: "running", message: "Sending" });
  let batch;
  try {
    const sizes = new URLSearchParams({ files: files.length, bytes: total });
    ({ batch } = await send("POST", `/api/uploads?${sizes}`));
    unfinished.add(batch);
    let done = 0;
    for (const file of files) {
      const url = `/api/uploads/${batch}?${new URLSearchParams({ name: file.name })}`;
      const onProgress = (loaded) =>
        box.show({ state: "running", fraction: (done + loaded) / total, message: `Sending ${file.name}` });
      await send("PUT", url, { body: file, onProgress, signal: cancelling.signal });
      done += file.size;
    }
    box.show({ state: "running", message: "Reading", unstoppable: true });
    unfinished.delete(batch);
    return await send("POST", finishUrl(batch));
  } catch (error) {
    if (unfinished.has(batch)) discard(batch);
    toast(error.message, "bad");
    return null;
  } finally {
    box.remove();
  }
}

// A small file goes to an action whole, and is not stored.
async function sendFile(action, file) {
  act(action, { bytes: [...new Uint8Array(await file.slice(0, LARGEST_SENT_BYTES).arrayBuffer())] });
}

// `role` says what the files are for the open recording ("atria", "torso", ...); without it the server sorts them.
async function take(files, role) {
  if (!files.length) return;
  const labels = state.path === "/termination" && files.find(({ name }) => /labels\.csv$/i.test(name));
  if (labels) {
    const others = files.filter((file) => file !== labels);
    const added = !others.length || (await upload(others, (batch) => `/api/uploads/${batch}/cohort`));
    return added && sendFile("termination-labels", labels);
  }
  if (!allowed()) return toast("This server shows the demo cases only and takes no uploads.", "warn");
  const query = new URLSearchParams({ rec: state.rec ?? "", role: role ?? "" });
  const answer = await upload(files, (batch) => `/api/uploads/${batch}/finish?${query}`);
  if (!answer) return;
  if (answer.toast) toast(...answer.toast);
  const opened = answer.opened ? { rec: answer.opened } : {};
  set({ ...(answer.stay ? {} : { path: answer.path ?? "/recordings", ...opened }), redraw: true });
}

// `data-upload="ROLE"` takes files for the open recording; any other use registers its own handler here.
export const uploadHandlers = {
  settings: ([file]) => sendFile("settings-file", file),
  "termination-labels": ([file]) => sendFile("termination-labels", file),
};
const handle = (files, role) => (uploadHandlers[role] ?? take)(files, role);

on("click", "[data-upload]", (button) => {
  const input = make("input", { type: "file", multiple: true });
  input.webkitdirectory = "folder" in button.dataset;
  input.onchange = () => handle([...input.files], button.dataset.upload);
  input.click();
});

const carriesFiles = (event) => event.dataTransfer?.types.includes("Files");
document.addEventListener("dragover", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
document.addEventListener("drop", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  handle([...event.dataTransfer.files], event.target.closest("[data-upload]")?.dataset.upload);
});

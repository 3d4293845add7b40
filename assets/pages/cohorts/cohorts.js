// The Cohorts page: what its table does, and uploads of whole folders.
import { offerToGrids } from "../../common/dash.js";
import { toast } from "../../common/messages.js";
import { set, state } from "../../common/state.js";
import { upload, uploadHandlers } from "../../common/uploads.js";

offerToGrids({
  cohortNumber({ value, data }, digits, doubted) {
    if (value == null) return data.rhythm ? "–" : "";
    return doubted ? `(${value.toFixed(digits)})` : value.toFixed(digits);
  },
  // The grid reverses the result when it sorts downwards.
  blanksLast(a, b, _nodeA, _nodeB, descending) {
    if (a == null || b == null) return ((a == null) - (b == null)) * (descending ? -1 : 1);
    return a - b;
  },
  // The tab remembers the order of the table.
  rememberSort({ api, source }) {
    if (source !== "uiColumnSorted" || api.isDestroyed()) return;
    const sorted = api.getColumnState().filter(({ sort }) => sort);
    set({ with_form: { "cohorts-sort": sorted.map(({ colId, sort }) => ({ colId, sort })) } });
  },
  restoreSort: ({ api }) => api.applyColumnState({ state: state.form["cohorts-sort"] ?? [] }),
  leaveGrid: () => false,
  // The recording opens on the stretch that its row describes, so that the numbers are the same.
  openCohortRow({ data, event, type, colDef }) {
    if (type === "cellKeyDown" && event.key !== "Enter") return;
    if (colDef.field === "burden" && data.rec) return void setTimeout(() => set({ path: "/episodes", rec: data.rec }));
    const window = { start_s: data.start_s ?? 0, duration_s: data.duration_s };
    const opened = data.rec ? { rec: data.rec, ...window } : {};
    setTimeout(() => set({ path: data.error ? "/recordings" : "/", ...opened }));
  },
});

// Each folder is a batch of its own, so that names may repeat and an electrode table stays with its recordings.
async function addToCohort(found) {
  const folders = Map.groupBy(
    found.filter(({ path }) => !/(^|\/)(\.|__MACOSX\/)/.test(path)),
    ({ path }) => path.split("/").slice(0, -1).join("/"),
  );
  const chosen = new Set([...folders.keys()].map((folder) => folder.split("/")[0]));
  let [recordings, known, answer] = [0, 0, {}];
  for (const [folder, members] of folders) {
    const query = new URLSearchParams({ folder: chosen.size > 1 ? folder : folder.split("/").slice(1).join("/") });
    answer = await upload(
      members.map(({ file }) => file),
      (batch) => `/api/uploads/${batch}/cohort?${query}`,
    );
    if (!answer) break;
    recordings += answer.found;
    known += answer.known;
  }
  if (answer && !recordings) toast("None of these files is a recording.", "warn");
  if (answer && known) toast(`Already in the workspace, so not added again: ${known}.`);
  if (state.path === "/cohorts") set({ edited: true });
}

uploadHandlers.cohort = (files) =>
  addToCohort(files.map((file) => ({ file, path: file.webkitRelativePath || file.name })));

async function* walk(entry) {
  if (entry.isFile) {
    yield { file: await new Promise((...settle) => entry.file(...settle)), path: entry.fullPath.slice(1) };
    return;
  }
  const reader = entry.createReader();
  for (let some; (some = await new Promise((...settle) => reader.readEntries(...settle))).length; ) {
    for (const child of some) yield* walk(child);
  }
}

// Runs before the handler in uploads.js, which would leave the page and cannot look into a folder.
document.addEventListener(
  "drop",
  async (event) => {
    if (!document.querySelector('[data-upload="cohort"]') || !event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.remove("dropping");
    const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
    const found = [];
    try {
      for (const [entry, file] of items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()])) {
        if (entry) for await (const member of walk(entry)) found.push(member);
        else found.push({ file, path: file.name });
      }
    } catch (error) {
      return toast(`The browser could not read what was dropped. ${error.message}`, "bad");
    }
    addToCohort(found);
  },
  { capture: true },
);

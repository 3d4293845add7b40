// Actions (`ui.act`): answers that are asked for once, at a click. The job of one goes on, in sight, on every page.
import { byId, tell } from "../dom.js";
import { jobBox, toast } from "../messages.js";
import { set, state } from "../state.js";
import { afterTyping } from "../typing.js";
import { awaited, POLL_MS, question, request, show } from "./request.js";
import { drawnNow } from "./results.js";

const otherTabs = new BroadcastChannel("afdash");
otherTabs.onmessage = ({ data: { rec, redraw } }) =>
  rec === state.rec && afterTyping(() => set({ edited: true, redraw }));
let last = Promise.resolve();

// Actions take turns, so that each sees what the one before it did. Each stays with the recording it was meant for.
export function act(name, args = {}) {
  const meant = { place: [state.path, state.rec].join(), fields: question(), drawn: drawnNow() };
  last = awaited(last.then(() => run(name, args, meant)).catch(reportError));
}

async function run(name, args, { place, fields, drawn }) {
  const isHere = () => [state.path, state.rec].join() === place;
  const click = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const asked = { ...(isHere() ? question() : fields), drawn, args, click };
  if (isHere()) asked.options = state.options; // a report needs the calipers too
  let why = "again";
  const box = jobBox({ cancel: () => (why = "cancel") });

  async function ask() {
    const sent = why;
    why = "poll";
    const answer = await request(name, { ...asked, why: sent });
    const { job, error } = answer;
    if (job?.state === "running") {
      if (!box.isConnected) byId("tray").append(box);
      box.show(job);
      setTimeout(ask, POLL_MS);
    } else box.remove();
    if (answer.listed) tell(byId("tray"), "job-listed");
    if (error || job?.state === "failed") return toast(error ?? job.message, "bad");
    if (job?.state === "cancelled") return toast("Cancelled.");
    show(answer);
    // A user who has gone elsewhere is not brought back, but sees what was stored.
    const { edited, redraw } = answer.change;
    if (edited) otherTabs.postMessage({ rec: asked.view.rec, redraw });
    if (!isHere()) set({ edited: (edited || redraw) && state.rec === asked.view.rec });
    else if (redraw) await new Promise((resolve) => afterTyping(() => resolve(set(isHere() ? answer.change : {}))));
    else set(answer.change);
  }
  await ask();
}

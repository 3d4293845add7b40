// The one request that pages make (afdash/web/live/route.py), and how its answer reaches the document.
import { setProps } from "../dash.js";
import { afterPaint, byId } from "../dom.js";
import { showServerLost, toast } from "../messages.js";
import { showPicture } from "../pictures/viewer.js";
import { save } from "../saving.js";
import { state } from "../state.js";
import { decode } from "./frames.js";

export const POLL_MS = 150;
const MOST_HELD = 24;
const NARROW = matchMedia("(max-width: 600px)").matches; // read once, so that turning a phone changes no method
const held = new Map(); // meshes and the like, by a hash of their content
let working = 0;

// Describes the view to the server, which has no use for the options of the ECG paper and the cameras.
export function question(changes = {}) {
  const { path: _, lead, options, form, ...view } = { ...state, ...changes };
  const forServer = Object.entries(options).filter(([name]) => !/^(paper|view)_/.test(name));
  return { view: { ...view, narrow: NARROW }, lead, options: Object.fromEntries(forServer), form };
}

// Resolves to an answer, or to {error}.
export async function request(name, fields) {
  const offered = new Map(held);
  try {
    const body = JSON.stringify({ ...fields, held: [...offered.keys()] });
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(`/_live/${name}`, { method: "POST", headers, body });
    if (response.status === 401) location.reload(); // signed out: this leads to the login, and back
    if (response.headers.get("Content-Type") === "application/json") return await response.json();
    const answer = decode(await response.arrayBuffer(), offered);
    for (const [key, value] of offered) {
      held.delete(key);
      held.set(key, value);
    }
    for (const key of [...held.keys()].slice(0, -MOST_HELD)) held.delete(key);
    return answer;
  } catch {
    showServerLost();
    return { error: "The server did not answer.", lost: true };
  }
}

export const isWorking = () => working > 0;

// The page shows a thin moving line for as long as any such work is under way.
export async function awaited(work) {
  working += 1;
  document.documentElement.classList.add("asking");
  try {
    return await work;
  } finally {
    working -= 1;
    document.documentElement.classList.toggle("asking", working > 0);
  }
}

const present = (parts) => Object.entries(parts).flatMap(([id, value]) => (byId(id) ? [[byId(id), value]] : []));

// Shows an answer, and gives the elements that it filled. Plotly and Dash are slow, so they follow once the rest is painted.
export function show({ html, hidden, pictures, props, toast: message, file }) {
  for (const [element, value] of present(hidden)) element.hidden = value;
  for (const [element, text] of present(html)) {
    if (element.markup === text) continue;
    const opened = [...element.querySelectorAll("details[id][open]")].map(({ id }) => id);
    Object.assign(element, { innerHTML: text, markup: text });
    for (const id of opened) byId(id)?.toggleAttribute("open", true);
  }
  for (const [host, picture] of present(pictures)) {
    host.view ??= state.options[`view_${host.id}`];
    host.wanted = picture;
    if (picture.kind) showPicture(host, picture);
    else awaited(afterPaint().then(() => host.wanted === picture && showPicture(host, picture)));
  }
  const page = byId("page").firstChild;
  const setAll = () => {
    for (const [id, values] of Object.entries(props)) setProps(id.startsWith("{") ? JSON.parse(id) : id, values);
  };
  if (props.page) setAll();
  else if (Object.keys(props).length) awaited(afterPaint().then(() => page?.isConnected && setAll()));
  if (message) toast(...message);
  if (file) save(new Blob([file[2]], { type: file[1] }), file[0]);
  return [...present(html), ...present(pictures)].map(([element]) => element);
}

// The results of a page (`ui.result`). Each is asked for when the state changes, and again while its job runs.

import { setProps } from "../dash.js";
import { afterPaint, same, tell, whenAdded } from "../dom.js";
import { jobBox, showError, toast } from "../messages.js";
import { clearRefusal, markRefusal } from "../refusals.js";
import { fallBackOn, onChange, set, state } from "../state.js";
import { awaited, isWorking, POLL_MS, question, request, show } from "./request.js";

const REST_MS = 250; // without a change, before the results that come `after` another are asked for
const OVERTAKE_MS = 400; // during a drag, a newer view waits this long at most for the answer before it
const AHEAD_KEPT = 8;
const AHEAD_FRESH_MS = 20000; // another tab may correct the recording, so nothing is kept for long
const guessers = [];
let results = [];

// `guess(name, before, now)` gives the changes of state that the user is likely to make next; they are fetched ahead.
export const guessWith = (guess) => guessers.push(guess);
export const isBusy = () => isWorking() || results.some(({ waiting }) => waiting);
export const isResting = () => results.some(({ restTimer }) => restTimer);
export const drawnNow = () => Object.assign({}, ...results.filter(({ after }) => !after).map(({ drawn }) => drawn));

class Result {
  constructor(place) {
    const { result: name, after, follows } = place.dataset;
    Object.assign(this, { place, name, after, follows, ahead: new Map(), filled: [] });
    Object.assign(this, { asked: 0, answered: 0, sentAt: null, waiting: false });
    this.box = jobBox({ cancel: () => this.send(this.fields, "cancel"), again: () => this.send(this.fields, "again") });
    place.append(this.box);
  }

  changed({ dragged, edited }) {
    clearTimeout(this.pollTimer);
    this.restTimer = clearTimeout(this.restTimer);
    if (edited) this.ahead.clear();
    if (this.after) {
      this.answered = ++this.asked; // an answer on its way is no longer wanted
      for (const element of this.filled) element.classList.add("stale");
      showError(this.name, null);
      return;
    }
    Object.assign(this, { waiting: true, dragged, edited: this.edited || edited });
    this.next();
  }

  // During a drag, one question is under way at a time.
  next() {
    clearTimeout(this.nextTimer);
    if (!this.waiting || !results.includes(this)) return;
    const wait = this.dragged && this.sentAt !== null ? OVERTAKE_MS - (performance.now() - this.sentAt) : 0;
    if (wait > 0) return void (this.nextTimer = setTimeout(() => this.next(), wait));
    Object.assign(this, { waiting: false, before: this.fields });
    const fields = question();
    const kept = this.ahead.get(JSON.stringify(fields));
    const usable = (answer) => (answer.error || answer.job ? request(this.name, fields) : answer);
    this.send(fields, "change", performance.now() - kept?.at < AHEAD_FRESH_MS ? kept.answer.then(usable) : null);
  }

  // An answer that a newer question has overtaken is dropped, except that a drag shows its steps in order.
  async send(fields, why, known) {
    clearTimeout(this.pollTimer);
    const mine = ++this.asked;
    Object.assign(this, { fields, sentAt: performance.now() });
    const answer = await awaited(known ?? request(this.name, { ...fields, why }));
    if (mine === this.asked) this.sentAt = null;
    if (!results.includes(this) || mine < this.answered) return;
    const overtaken = mine !== this.asked || this.waiting;
    if (!overtaken || (this.dragged && !answer.error)) {
      this.answered = mine;
      this.box.show(answer.job);
      this.judge(answer, fields);
      if (answer.listed) tell(this.place, "job-listed");
      const running = answer.job?.state === "running";
      if (running && !overtaken) this.pollTimer = setTimeout(() => this.send(fields, "poll"), POLL_MS);
      const isNews = why !== "poll" || !answer.job || !same(answer.drawn, this.drawn);
      if (!answer.error && !this.refused && isNews) this.take(answer, fields, overtaken);
    }
    this.next();
  }

  // A refused value is marked at its control, and the last good results stay. Any other error hides them.
  judge({ error, lost, refusal }, fields) {
    const reason = refusal ?? (!this.after && !lost && error);
    const names = reason && this.good && markRefusal(this.good, fields, reason);
    showError(this.name, names ? null : error);
    if (names) {
      const others = Object.fromEntries(Object.entries(state.options).filter(([name]) => !names.includes(name)));
      fallBackOn({ parameters: this.good.view.parameters, options: { ...others, ...this.good.options } });
      for (const element of this.filled) element.classList.remove("stale");
      this.askFollowers({ ...this.good, drawn: this.drawn });
    } else if (this.refused) {
      clearRefusal();
      fallBackOn(null);
    }
    this.refused = Boolean(names);
    if (!names) this.good = error || refusal ? null : fields;
  }

  askFollowers(fields) {
    const followers = results.filter(({ after }) => after === this.name);
    const ask = () => {
      this.restTimer = null;
      for (const follower of followers) if (results.includes(follower)) follower.send(fields, "change");
    };
    clearTimeout(this.restTimer);
    this.restTimer = setTimeout(ask, followers.length && REST_MS);
  }

  take(answer, fields, overtaken) {
    for (const element of this.filled) element.classList.remove("stale");
    Object.assign(this, { drawn: answer.drawn, filled: show(answer) });
    const followed = { ...fields, drawn: answer.drawn };
    tell(this.place, "answered", { ...answer, fields: followed, edited: this.edited });
    if (overtaken) return;
    this.edited = false;
    this.askFollowers(followed);
    if (!answer.job && !this.after) this.lookAhead();
    // The same change is not made twice, or it would undo what the user has typed since.
    const isNew = !same(answer.change, this.change ?? {});
    this.change = answer.change;
    if (isNew) set(answer.change);
  }

  async lookAhead() {
    const { asked } = this;
    await afterPaint();
    for (const changes of guessers.flatMap((guess) => guess(this.name, this.before, this.fields))) {
      if (!results.includes(this) || asked !== this.asked || this.waiting) return;
      const fields = question(changes);
      const key = JSON.stringify(fields);
      if (performance.now() - this.ahead.get(key)?.at < AHEAD_FRESH_MS / 2) continue;
      this.ahead.delete(key);
      this.ahead.set(key, { at: performance.now(), answer: request(this.name, { ...fields, why: "ahead" }) });
      if (this.ahead.size > AHEAD_KEPT) this.ahead.delete(this.ahead.keys().next().value);
      await this.ahead.get(key).answer;
    }
  }
}

// The old page goes at once, so that no result ever stands under another recording's name.
let visit = 0;
async function buildPage(opened) {
  results = [];
  const mine = ++visit;
  const asking = awaited(request("page", { ...question(), args: { path: state.path, opened } }));
  setProps("page", { children: null });
  const answer = await asking;
  if (mine !== visit || answer.lost) return;
  if (answer.error) toast(answer.error, "bad");
  else if (answer.change.path) set(answer.change);
  else show(answer);
}

onChange(({ before, changed, rebuilt, opened, edited, dragged }) => {
  if (rebuilt) return void buildPage(opened);
  const viewChanged = edited || !same(question({ ...before, form: null }), question({ form: null }));
  for (const result of results) {
    const concerns = { view: viewChanged, form: viewChanged || changed.has("form"), edits: edited };
    if (concerns[result.follows]) result.changed({ dragged, edited });
  }
});

whenAdded("#page [data-result]", (place) => {
  const result = new Result(place);
  results.push(result);
  if (result.follows !== "edits") result.changed({}); // the layout has shown that one already
});

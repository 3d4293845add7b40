// The live parts of a page (afdash/web/live/route.py). A change asks the server at once and the answer goes straight
// into the page; Dash hears of the change only when the controls rest, and so do the page's slower parts.
(() => {
  "use strict";
  const afdash = (window.afdash ||= {});
  const POLL_MS = 150;
  const OVERTAKE_MS = 400; // during a drag, a newer view waits this long at most for the answer before it
  const [AHEAD_KEPT, AHEAD_FRESH_MS] = [8, 20000]; // another tab may correct the recording, so nothing is kept for long
  const MOST_HELD = 24;
  const held = new Map(); // meshes and the like, by a hash of their content
  const hooks = {};
  let page = null;
  let working = 0;

  const isForTheServer = ([name]) => !/^(paper|view)_/.test(name);

  function question(changes = {}) {
    const { serial, fresh, ...view } = afdash.view();
    const { lead = afdash.state.lead, ...moved } = changes;
    return { view: { ...view, ...moved }, lead, options: Object.fromEntries(Object.entries(afdash.state.options).filter(isForTheServer)) };
  }

  // Resolves to an answer or to {error}. If the server is lost, connection.js says so.
  async function ask(name, fields) {
    const offered = new Map(held);
    try {
      const body = JSON.stringify({ ...fields, held: [...offered.keys()] });
      const response = await fetch(`/_live/${name}`, { method: "POST", headers: { "Content-Type": "application/json" }, body });
      if (response.headers.get("Content-Type") === "application/json") return await response.json();
      const answer = afdash.decode(await response.arrayBuffer(), offered);
      for (const [key, value] of offered) {
        held.delete(key);
        held.set(key, value);
      }
      for (const key of [...held.keys()].slice(0, -MOST_HELD)) held.delete(key);
      return answer;
    } catch {
      return { error: "The server did not answer." };
    }
  }

  async function counted(work) {
    document.documentElement.classList.toggle("asking", ++working > 0);
    try {
      return await work;
    } finally {
      document.documentElement.classList.toggle("asking", --working > 0);
    }
  }

  const afterPaint = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));

  // Plotly's figures are slow, so they wait until the rest is on screen. Gives the elements that were filled.
  function apply({ html, hidden, pictures }) {
    const found = (parts) => Object.entries(parts).map(([id, value]) => [document.getElementById(id), value]).filter(([element]) => element);
    for (const [element, value] of found(hidden)) element.hidden = value;
    for (const [element, text] of found(html)) if (element.markup !== text) element.innerHTML = element.markup = text;
    for (const [host, picture] of found(pictures)) {
      host.view ??= afdash.state.options[`view_${host.id}`];
      host.wanted = picture;
      if (picture.kind) afdash.pictures.show(host, picture);
      else afdash.pictures.awaited(afterPaint().then(() => host.wanted === picture && afdash.pictures.show(host, picture)));
    }
    return [...found(html), ...found(pictures)].map(([element]) => element);
  }

  // One line of questions to one name, with the place that shows its job.
  class Channel {
    constructor(name, box, shown) {
      Object.assign(this, { name, box, shown, asked: 0, answered: 0, since: null, filled: [] });
      box?.querySelector("[data-when=running]").addEventListener("click", () => this.send(this.fields, "cancel"));
      box?.querySelector("[data-when=stopped]").addEventListener("click", () => this.send(this.fields, "again"));
    }

    showJob(job) {
      if (!this.box) return;
      const [bar, text] = this.box.children;
      this.box.className = `job ${!job ? "idle" : job.state === "running" ? "running" : `stopped ${job.state}`}`;
      text.textContent = job?.state === "cancelled" ? "Cancelled." : (job?.message ?? "");
      if (job?.fraction) bar.value = job.fraction;
      else bar.removeAttribute("value");
    }

    // Answers on their way are no longer wanted.
    drop() {
      clearTimeout(this.polling);
      this.answered = ++this.asked;
    }

    // An answer that a newer question has overtaken is dropped, except that a drag shows its steps in order.
    async send(fields, why, known) {
      clearTimeout(this.polling);
      const [mine, owner] = [++this.asked, page];
      Object.assign(this, { fields, since: performance.now() });
      const answer = await counted(known ?? ask(this.name, { ...fields, why }));
      const newest = mine === this.asked;
      if (newest) this.since = null;
      if (owner !== page || !owner.root.isConnected || mine < this.answered) return;
      const overtaken = !newest || (this === page.main && page.waiting);
      if (overtaken && (!page.dragged || answer.error)) return page.next();
      this.answered = mine;
      this.showJob(answer.job);
      if (answer.job?.state === "running" && !overtaken) this.polling = setTimeout(() => this.send(fields, "poll"), POLL_MS);
      if (answer.error) afdash.showError(answer.error);
      else if (why !== "poll" || JSON.stringify(answer.drawn) !== this.drawn || !answer.job) {
        if (this === page.main) afdash.showError(null);
        this.drawn = JSON.stringify(answer.drawn);
        for (const element of this.filled) element.classList.remove("stale");
        this.filled = apply(answer);
        this.shown?.(answer, fields);
      }
      page.next();
    }
  }

  class Page {
    constructor(root) {
      const { live: name, followers } = root.dataset;
      Object.assign(this, { root, name, ahead: new Map(), waiting: false, dragged: false, step: 0 });
      this.main = new Channel(name, root.firstElementChild, (answer, fields) => this.drawn(answer, fields));
      this.followers = followers.split(" ").filter(Boolean).map((own) => new Channel(own, document.querySelector(`[data-job-of="${own}"] .job`)));
    }

    changed({ dragged, edited }) {
      if (edited) this.ahead.clear();
      Object.assign(this, { waiting: true, dragged, edited: this.edited || edited });
      for (const follower of this.followers) {
        follower.drop();
        for (const element of follower.filled) element.classList.add("stale");
      }
      this.next();
    }

    next() {
      if (!this.waiting || this !== page) return;
      const wait = this.dragged && this.main.since !== null ? OVERTAKE_MS - (performance.now() - this.main.since) : 0;
      clearTimeout(this.timer);
      if (wait > 0) return void (this.timer = setTimeout(() => this.next(), wait));
      this.waiting = false;
      const [fields, before] = [{ ...question(), ...hooks[this.name]?.fields?.() }, this.main.fields];
      this.step = before ? fields.view.start_s - before.view.start_s : 0;
      const kept = this.ahead.get(JSON.stringify(fields));
      const usable = (answer) => (answer.error || answer.job ? ask(this.name, fields) : answer);
      this.main.send(fields, "change", kept && performance.now() - kept.at < AHEAD_FRESH_MS ? kept.answer.then(usable) : undefined);
    }

    drawn(answer, fields) {
      const drawn = { ...fields, drawn: answer.drawn, edited: this.edited };
      hooks[this.name]?.shown?.(answer.drawn, drawn);
      if (this.waiting || this.main.since !== null) return;
      this.edited = false;
      afdash.afterRest(() => {
        if (this !== page) return;
        for (const follower of this.followers) follower.send(drawn, "change");
        hooks[this.name]?.rested?.(answer.drawn, drawn);
      });
      if (!answer.job) this.lookAhead(answer.drawn);
    }

    // The views that the user is likely to want next: the window one more step on, and what the page suggests.
    async lookAhead(drawn) {
      const { asked } = this.main;
      const start_s = Math.round(10 * (afdash.state.start_s + this.step)) / 10;
      const window = this.step && !this.main.since && start_s >= 0 && start_s <= afdash.latestStart() ? [{ start_s }] : [];
      await afterPaint();
      for (const changes of [...window, ...(hooks[this.name]?.neighbours?.(drawn) ?? [])]) {
        if (this !== page || asked !== this.main.asked || this.waiting) return;
        const fields = question(changes);
        const key = JSON.stringify(fields);
        if (performance.now() - this.ahead.get(key)?.at < AHEAD_FRESH_MS / 2) continue;
        this.ahead.delete(key);
        this.ahead.set(key, { at: performance.now(), answer: ask(this.name, { ...fields, why: "ahead" }) });
        if (this.ahead.size > AHEAD_KEPT) this.ahead.delete(this.ahead.keys().next().value);
        await this.ahead.get(key).answer;
      }
    }
  }

  afdash.live = {
    // A page's script may give `shown(drawn, asked)`, `rested(drawn, asked)`, `neighbours(drawn)` and more `fields()`.
    hooks,
    apply,
    ask: (name, fields = {}) => counted(ask(name, { ...question(), ...fields })),
    busy: () => working > 0 || afdash.pictures.pending > 0 || Boolean(page?.waiting),
    leave: () => (page = null),
    // Whether a live page has taken the change.
    changed(how) {
      page?.changed(how);
      return page !== null;
    },
  };

  const visited = new WeakSet();
  new MutationObserver(() => {
    if (page?.root.isConnected) return;
    const root = document.querySelector("[data-live]");
    page = root && !visited.has(root) ? new Page(root) : null;
    if (page) visited.add(root);
    page?.changed({});
  }).observe(document.body, { childList: true, subtree: true });

  document.addEventListener("picked", ({ detail: { lead } }) => lead && afdash.set({ lead }));
  document.addEventListener("viewed", ({ target, detail }) => afdash.remember({ [`view_${target.id}`]: detail ?? undefined }));
})();

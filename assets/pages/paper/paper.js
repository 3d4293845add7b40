// The ECG paper on the maps page: fetches its samples while it is open, and keeps its settings in the address.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const part = (name) => document.getElementById(name ? `paper-${name}` : "paper");
  const PREFIX = "paper_";
  const REST_MS = 120; // of the time slider, before samples are asked for
  let waiting = null;

  function settings() {
    const own = Object.entries(afdash.state.options).filter(([name]) => name.startsWith(PREFIX));
    return Object.fromEntries(own.map(([name, value]) => [name.slice(PREFIX.length), value]));
  }

  const remember = (changes) => afdash.remember(Object.fromEntries(Object.entries(changes).map(([name, value]) => [PREFIX + name, value])));

  function changed(now, changes) {
    if ("lead" in changes) afdash.set({ lead: now.lead });
    else remember(Object.fromEntries(Object.keys(changes).map((name) => [name, now[name]])));
  }

  // What has been drawn and sent is kept on the card, and goes when the page does.
  async function ask(at = Number(settings().at)) {
    const card = part("card");
    if (!card) return;
    const isOpen = (settings().card ?? card.dataset.usual) === "open";
    part("body").hidden = !isOpen;
    part("switch").setAttribute("aria-expanded", isOpen);
    part("switch").setAttribute("aria-label", `${isOpen ? "Hide" : "Show"} the ECG paper`);
    if (!isOpen || !card.drawn) return;
    const [{ view, drawn }, mine] = [card.drawn, (card.turn = {})];
    const answer = await afdash.live.ask("paper", { view, drawn, at_s: Number.isFinite(at) ? at : null, sheet: card.held?.key ?? null });
    if (!card.isConnected || mine !== card.turn) return;
    if (answer.error) afdash.showError(answer.error);
    else show(card, answer.drawn);
  }

  function lacking(at) {
    clearTimeout(waiting);
    waiting = setTimeout(() => ask(at), REST_MS);
  }

  // A new lead alone needs no new samples.
  function follow(_drawn, asked) {
    const card = part("card");
    if (!card) return;
    const same = !asked.edited && JSON.stringify([asked.view, asked.drawn]) === JSON.stringify([card.drawn?.view, card.drawn?.drawn]);
    card.drawn = asked;
    if (same) part().paper?.set({ lead: afdash.state.lead });
    else ask();
  }

  afdash.live.hooks.maps = afdash.live.hooks.alone = { shown: follow };

  function show(card, { key, sheet, findings, lead }) {
    if (sheet) card.held = { key, sheet: afdash.paper.unpack(sheet) };
    if (card.held?.key !== key) return ask();
    const viewer = part().paper ?? afdash.paper.mount(part(), { name: "ECG paper", settings: settings(), changed, lacking });
    viewer.show({ ...card.held.sheet, ...findings, lead }, { lead: afdash.state.lead });
  }

  document.addEventListener("click", ({ target }) => {
    if (target.id !== "paper-switch") return;
    const wanted = part("body").hidden ? "open" : "closed";
    remember({ card: wanted === part("card").dataset.usual ? undefined : wanted });
    ask();
  });
})();

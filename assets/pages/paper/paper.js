// The ECG paper on the maps page: fetches its samples while it is open, and keeps its settings in the address.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const callbacks = ((window.dash_clientside ||= {}).afdash ||= {});
  const part = (name) => document.getElementById(name ? `paper-${name}` : "paper");
  const PREFIX = "paper_";
  const REST_MS = 120; // of the time slider, before samples are asked for
  let waiting = null;

  function settings() {
    const own = Object.entries(afdash.state.options).filter(([name]) => name.startsWith(PREFIX));
    return Object.fromEntries(own.map(([name, value]) => [name.slice(PREFIX.length), value]));
  }

  // Written past the options' store, so that no callback runs and no map is drawn again.
  function remember(changes) {
    const options = { ...afdash.state.options };
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) delete options[PREFIX + name];
      else options[PREFIX + name] = value;
    }
    afdash.state.options = options;
    afdash.set({});
  }

  function changed(now, changes) {
    if ("lead" in changes) afdash.set({ lead: now.lead });
    else remember(Object.fromEntries(Object.keys(changes).map((name) => [name, now[name]])));
  }

  // What has been drawn and sent is kept on the card, and goes when the page does.
  function ask(at = Number(settings().at)) {
    const card = part("card");
    if (!card) return;
    const isOpen = (settings().card ?? card.dataset.usual) === "open";
    part("body").hidden = !isOpen;
    part("switch").setAttribute("aria-expanded", isOpen);
    part("switch").setAttribute("aria-label", `${isOpen ? "Hide" : "Show"} the ECG paper`);
    if (!isOpen || !card.drawn) return;
    const { view, methods } = card.drawn;
    afdash.setProps("paper-asked", { data: { view, methods, at_s: Number.isFinite(at) ? at : null, held: card.held?.key ?? null } });
  }

  function lacking(at) {
    clearTimeout(waiting);
    waiting = setTimeout(() => ask(at), REST_MS);
  }

  callbacks.paperFollows = (drawn) => {
    if (part("card")) part("card").drawn = drawn;
    ask();
  };

  callbacks.paperFollowsCatheters = () => callbacks.paperFollows({ view: afdash.view(), methods: [] });

  callbacks.paperSent = ({ key, sheet, findings, lead }) => {
    const card = part("card");
    if (!card) return;
    if (sheet) card.held = { key, sheet: afdash.paper.unpack(sheet) };
    if (card.held?.key !== key) return ask();
    const viewer = part().paper ?? afdash.paper.mount(part(), { name: "ECG paper", settings: settings(), changed, lacking });
    viewer.show({ ...card.held.sheet, ...findings, lead }, { lead: afdash.state.lead });
  };

  callbacks.paperLead = (lead) => void part()?.paper?.set({ lead });

  document.addEventListener("click", ({ target }) => {
    if (target.id !== "paper-switch") return;
    const wanted = part("body").hidden ? "open" : "closed";
    remember({ card: wanted === part("card").dataset.usual ? undefined : wanted });
    ask();
  });
})();

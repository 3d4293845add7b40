// The Leads page: stepping through the leads with buttons or arrow keys, and passing on clicks that edit beats.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  let shownLead = null;

  function beside(by) {
    const leads = document.getElementById("lead-steps")?.dataset.leads.split("\n");
    const now = leads?.includes(afdash.state.lead) ? afdash.state.lead : shownLead;
    return leads?.at((leads.indexOf(now) + by) % leads.length);
  }

  let direction = 1;
  function step(by) {
    const lead = beside(by);
    direction = by;
    if (lead) afdash.set({ lead }, { dragged: true });
  }

  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-step]");
    if (button) step(Number(button.dataset.step));
  });

  document.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const typing = event.target.closest("input:not([type=checkbox]), [role=slider], [role=dialog], [role=listbox] [role=option]:not(label)");
    if (by && !typing && !event.altKey && !event.metaKey && !event.ctrlKey) step(by);
  });

  afdash.live.hooks.lead = {
    shown({ lead, usable, edited }) {
      shownLead = lead;
      afdash.update("lead-use", { children: usable ? "Exclude lead" : "Restore lead" });
      afdash.update("lead-undo", { disabled: !edited });
    },
    rested: ({ lead }) => afdash.update("lead-picker", { value: lead }),
    neighbours: () => [direction, -direction].map((by) => ({ lead: beside(by) })),
  };

  document.addEventListener("picked", ({ target, detail }) => {
    if (target.id !== "lead-time") return;
    afdash.tellDash();
    afdash.setProps("lead-click", { data: { ...detail, nonce: Date.now() } });
  });
})();

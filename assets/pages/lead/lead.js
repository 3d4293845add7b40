// The Leads page: stepping through the leads with buttons or arrow keys, and reporting the zoom.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const callbacks = ((window.dash_clientside ||= {}).afdash ||= {});

  function step(by) {
    const leads = document.getElementById("lead-steps")?.dataset.leads.split("\n");
    if (leads) afdash.set({ lead: leads.at((leads.indexOf(afdash.state.lead) + by) % leads.length) });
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

  // The picker follows what is drawn, unless the user has already stepped further.
  callbacks.leadShown = ({ lead }) => {
    const leads = document.getElementById("lead-steps")?.dataset.leads.split("\n") ?? [];
    if (!leads.includes(afdash.state.lead) || afdash.state.lead === lead) afdash.setProps("lead-picker", { value: lead });
  };

  callbacks.leadZoomed = (change) =>
    change && "xaxis.range[0]" in change ? [change["xaxis.range[0]"], change["xaxis.range[1]"]] : window.dash_clientside.no_update;
})();

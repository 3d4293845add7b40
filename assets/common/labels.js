// Repairs to what Dash's controls offer a screen reader and a keyboard.
(() => {
  "use strict";
  const UNNAMED = ".field :is(input:not([type=checkbox], [type=radio]), [role=slider], .dash-dropdown):not([data-named], .slider *)";
  const CHOICES = ":is(.dash-checklist, .dash-radioitems)";
  let count = 0;
  let due = false;
  let refocus = null;
  document.addEventListener("keydown", ({ target }) => target.id === "bar-recording" && (refocus = target), true);
  document.addEventListener("pointerdown", () => (refocus = null), true);

  function nameAfter(control, label) {
    if (!label) return;
    label.id ||= `field-label-${(count += 1)}`;
    const value = control.getAttribute("aria-labelledby") ?? "";
    control.setAttribute("aria-labelledby", `${label.id} ${value}`.trim());
    control.dataset.named = "";
  }

  function repair() {
    due = false;
    // Sliders and dropdowns take no name, so each gets the label of the field it stands in.
    for (const control of document.querySelectorAll(UNNAMED)) nameAfter(control, control.closest(".field").querySelector(".field-label"));
    // A dropdown takes the focus itself, rather than through an input that screen readers cannot see.
    for (const dropdown of document.querySelectorAll('.dash-dropdown[tabindex="-1"]')) dropdown.tabIndex = 0;
    // Choosing a recording builds the page anew, which would drop the keyboard's place.
    if (refocus && !refocus.isConnected && document.getElementById(refocus.id)) {
      if (document.activeElement === document.body) document.getElementById(refocus.id).focus({ preventScroll: true });
      refocus = null;
    }
    // Checkboxes and radio buttons speak for themselves; as options of a list box they would be mute.
    for (const group of document.querySelectorAll(`${CHOICES}[role=listbox]`)) {
      group.role = "group";
      nameAfter(group, group.closest(".field, .card")?.querySelector(".field-label, h2"));
    }
    for (const option of document.querySelectorAll(`${CHOICES} [aria-selected]`)) Object.assign(option, { role: null, ariaSelected: null });
  }

  new MutationObserver(() => {
    if (!due) setTimeout(repair, 100);
    due = true;
  }).observe(document.body, { childList: true, subtree: true, attributeFilter: ["aria-selected"] });
})();

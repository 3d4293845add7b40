// Dash's sliders and dropdowns take no accessible name, so each gets the label of the field it stands in.
(() => {
  "use strict";
  const UNNAMED = ".field :is(input:not([type=checkbox], [type=radio]), [role=slider], .dash-dropdown):not([data-named])";
  let count = 0;
  let due = false;

  function name() {
    due = false;
    for (const control of document.querySelectorAll(UNNAMED)) {
      const label = control.closest(".field").querySelector(".field-label");
      if (!label) continue;
      label.id ||= `field-label-${(count += 1)}`;
      const value = control.getAttribute("aria-labelledby") ?? "";
      control.setAttribute("aria-labelledby", `${label.id} ${value}`.trim());
      control.dataset.named = "";
    }
  }

  new MutationObserver(() => {
    if (!due) setTimeout(name, 100);
    due = true;
  }).observe(document.body, { childList: true, subtree: true });
})();

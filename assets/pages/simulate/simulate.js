// The Simulate page: the picture of the tissue follows the form.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const callbacks = ((window.dash_clientside ||= {}).afdash ||= {});
  const form = () => document.getElementById("simulate-atria");

  callbacks.tissueChanged = (entered) => {
    if (!form()) return;
    form().entered = entered;
    afdash.live.changed({ dragged: true });
  };

  afdash.live.hooks.simulate = { fields: () => ({ entered: form()?.entered }) };
})();

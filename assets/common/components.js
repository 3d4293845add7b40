// Reading and setting the properties of Dash's components. Dash throws for one that has left the page, and any timer or
// late answer can outlive its page, so scripts go through these.
(() => {
  "use strict";
  window.afdash ||= {};
  const { afdash } = window;

  afdash.propsOf = (id) => {
    try {
      return window.dash_component_api.getLayout(id)?.props;
    } catch {
      return undefined;
    }
  };

  afdash.setProps = (id, props) => {
    if (afdash.propsOf(id)) window.dash_clientside.set_props(id, props);
  };
})();

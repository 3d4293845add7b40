// The Recordings page: the buttons that set a channel's kind in the table of channels.
(() => {
  "use strict";
  const KINDS = { surface: "Skin", intracardiac: "Catheter", other: "Other" };

  Object.assign((window.dashAgGridComponentFunctions ||= {}), {
    ChannelKind({ value, data, setData, locked }) {
      const buttons = Object.entries(KINDS).map(([kind, label]) =>
        window.React.createElement(
          "button",
          { key: kind, type: "button", disabled: locked, "aria-pressed": kind === value, onClick: () => kind !== value && setData({ index: data.index, kind }) },
          label,
        ),
      );
      return window.React.createElement("div", { className: "segmented kinds", role: "group", "aria-label": `Kind of ${data.name}` }, buttons);
    },
  });

  Object.assign((window.dashAgGridFunctions ||= {}), {
    // Enter on the cell moves to its buttons, and Tab then moves between them.
    intoKindButtons({ event }) {
      const onButton = event.target.tagName === "BUTTON";
      if (event.key === "Enter" && !onButton) {
        event.preventDefault();
        event.target.querySelector("button")?.focus();
        return true;
      }
      const next = event.shiftKey ? event.target.previousSibling : event.target.nextSibling;
      return onButton && (event.key === "Tab" ? Boolean(next) : ["Enter", " "].includes(event.key));
    },
  });
})();

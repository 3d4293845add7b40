// The Recordings page: the buttons that set a channel's kind in the table of channels.

import { offerToGrids } from "../../common/dash.js";
import { act } from "../../common/live/actions.js";

const KINDS = { surface: "Skin", intracardiac: "Catheter", other: "Other" };

function ChannelKind({ value, data: { index, name }, locked }) {
  const buttons = Object.entries(KINDS).map(([kind, label]) => {
    const onClick = () => kind !== value && act("channel-kind", { value: { index, kind } });
    const pressed = { "aria-pressed": kind === value };
    return window.React.createElement("button", { key: kind, disabled: locked, ...pressed, onClick }, label);
  });
  const group = { className: "segmented kinds", role: "group", "aria-label": `Kind of ${name}` };
  return window.React.createElement("div", group, buttons);
}

const functions = {
  channelEdited({ data: { index }, colDef, newValue }) {
    act("channel-cell", { value: { index, column: colDef.field, value: newValue } });
  },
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
};
offerToGrids(functions, { ChannelKind });

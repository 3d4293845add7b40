// The one way to show a figure: in an element of class `picture`, on a page or in a report. Nothing here asks the server.
// The element sends the events `picked` (a lead, a node or a time), `viewed` (its camera or zoom, as text) and `drawn`.
import { on } from "../dom.js";
import { paperViewer } from "../paper/viewer.js";
import { fileStem } from "../saving.js";
import { canvasViewer } from "./canvas.js";
import { plotlyViewer } from "./plotly.js";
import { sceneKind } from "./scene.js";
import { stripsKind } from "./strips.js";

// There is one viewer for each kind in afdash/web/figures/pictures.py.
const VIEWERS = {
  scene: (host) => canvasViewer(host, sceneKind),
  strips: (host) => canvasViewer(host, stripsKind),
  paper: paperViewer,
  plotly: plotlyViewer,
};

export function showPicture(host, picture) {
  const name = picture.kind ?? "plotly";
  if (host.viewer?.name !== name) host.viewer = Object.assign(VIEWERS[name](host, picture), { name });
  host.viewer.picture = picture;
  return host.viewer.show(picture);
}

on("click", ".graph [data-export]", (button) => {
  const figure = button.closest(".graph");
  figure.querySelector(".picture").viewer?.save(button.dataset.export, fileStem(figure.ariaLabel));
});

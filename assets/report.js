// The script of a report: it draws each figure from the frame that stands after it.
import { fromBase64 } from "./common/dom.js";
import { decode } from "./common/live/frames.js";
import { showPicture } from "./common/pictures/viewer.js";

for (const host of document.querySelectorAll(".picture")) {
  showPicture(host, decode(fromBase64(host.nextElementSibling.textContent).buffer));
}

// The navigation: which page is current, and the menus that hold the research tools and, on a phone, every page.
import { byId } from "./dom.js";
import { onChange, state } from "./state.js";

const openers = () => [...document.querySelectorAll(".top nav [aria-expanded]")];
const opened = () => openers().find((opener) => opener.ariaExpanded === "true");
const menuOf = (opener) => byId(opener.getAttribute("aria-controls"));

function openOnly(wanted) {
  for (const opener of openers()) opener.ariaExpanded = opener === wanted;
}

onChange(({ rebuilt }) => {
  if (!rebuilt) return;
  const links = [...document.querySelectorAll(".top nav a")];
  const current = links.find((link) => link.pathname === state.path);
  for (const link of links) link.ariaCurrent = link === current ? "page" : null;
  document.title = current ? `${current.textContent} - afdash` : "afdash";
  byId("nav-current").textContent = current?.textContent ?? "Pages";
  byId("nav-tool").textContent = current?.closest("#nav-tools") ? `: ${current.textContent}` : "";
});

document.addEventListener("click", ({ target }) => {
  const [before, opener] = [opened(), target.closest(".top nav [aria-expanded]")];
  openOnly(opener === before ? null : opener);
  if (before && menuOf(before).contains(target)) before.focus(); // the link that had the focus is now hidden
});

document.addEventListener("focusin", ({ target }) => {
  const opener = opened();
  if (opener && !opener.parentElement.contains(target)) openOnly(null);
});

document.addEventListener("keydown", (event) => {
  const opener = opened() ?? event.target.closest?.(".top nav [aria-expanded]");
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!opener || !(step || event.key === "Escape")) return;
  event.preventDefault();
  openOnly(step ? opener : null);
  if (!step) return opener.focus();
  const links = [...menuOf(opener).querySelectorAll("a")];
  const from = links.indexOf(event.target);
  links.at(from < 0 ? Math.min(step, 0) : (from + step) % links.length).focus();
});

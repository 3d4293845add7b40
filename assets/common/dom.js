// Small helpers for the document, which every other script may use.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
export const afterPaint = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
export const tell = (host, type, detail) => host.dispatchEvent(new CustomEvent(type, { bubbles: true, detail }));

// Children that are text stay text, so a user's name cannot become markup.
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Calls `handle(element, event)` for each event of this type in an element that matches `selector`.
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

// Calls `handle(element)` once for each element that matches `selector`, when it appears.
export function whenAdded(selector, handle) {
  const seen = new WeakSet();
  const look = () => {
    for (const element of document.querySelectorAll(selector)) {
      if (seen.has(element)) continue;
      seen.add(element);
      handle(element);
    }
  };
  new MutationObserver(look).observe(document.body, { childList: true, subtree: true });
  look();
}

export function fromBase64(encoded) {
  const text = atob(encoded);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i += 1) bytes[i] = text.charCodeAt(i);
  return bytes;
}

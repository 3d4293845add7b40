// What is typed counts, whether the user then presses Enter or clicks on.

const SENDING_MS = 200; // from leaving a box until Dash has reported its text
let typedAt = -Infinity;
let pressed = false;

const noteTyping = ({ target }) => {
  if (target.matches("input:is([type=text], [type=number]):not(.slider *)")) typedAt = performance.now();
};
for (const type of ["input", "change"]) document.addEventListener(type, noteTyping, true);
document.addEventListener("pointerdown", () => (pressed = true), true);
for (const type of ["pointerup", "pointercancel"]) {
  document.addEventListener(type, () => setTimeout(() => (pressed = false), 20), true);
}

// Leaving a box sends its text. Removing the page before that would lose it, and under a pressed button, the click.
export function afterTyping(action) {
  const since = performance.now() - typedAt;
  if (since < SENDING_MS || (pressed && since < 5000)) setTimeout(afterTyping, 20, action);
  else action();
}

// What is typed counts, whether the user then presses Enter or clicks on.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const [SENDING_MS, LONGEST_WAIT_MS] = [200, 5000];
  let typedAt = -Infinity;
  let pressed = false;

  document.addEventListener("change", ({ target }) => target.matches(".dash-input-container input") && (typedAt = performance.now()), true);
  document.addEventListener("pointerdown", () => (pressed = true), true);
  for (const type of ["pointerup", "pointercancel"]) document.addEventListener(type, () => setTimeout(() => (pressed = false), 20), true);

  // Leaving a box sends its text. Removing the page before that would lose it, and under a pressed button, the click.
  afdash.afterTyping = (action) => {
    const since = performance.now() - typedAt;
    if (since < LONGEST_WAIT_MS && (since < SENDING_MS || pressed || afdash.busy())) setTimeout(afdash.afterTyping, 20, action);
    else action();
  };

  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Enter") return;
    if (target.matches(".dash-range-slider-input")) {
      target.blur();
      target.focus();
    } else if (target.matches('input[id*="inbox"]')) {
      target.closest(".card").querySelector(".button.primary").click();
    }
  });
})();

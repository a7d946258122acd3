// When the control that has the keyboard's focus goes away, the heading of its section takes over.

let focused = null;
let heading = null;

addEventListener("focusin", ({ target }) => {
  focused = target;
  heading = target.closest("section, dialog")?.querySelector("h2, [autofocus]") ?? heading;
});

new MutationObserver(() => {
  if (!focused || focused.checkVisibility()) return;
  const isLost = [focused, document.body].includes(document.activeElement);
  focused = null;
  if (isLost) heading?.focus({ preventScroll: true });
}).observe(document.body, { subtree: true, childList: true, attributeFilter: ["hidden"] });

// One press does one thing. The second half of a double click, or a held Enter, would act on whatever took its place.

const HARMLESS = ".play, #newer, #older";

function refuse(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

function onClick(event) {
  const control = event.target.closest("button, a[download]");
  if (control?.ariaDisabled === "true" || (control && event.detail > 1 && !control.matches(HARMLESS))) refuse(event);
}

addEventListener("click", onClick, { capture: true });
addEventListener("keydown", (event) => event.key === "Enter" && event.repeat && refuse(event), { capture: true });

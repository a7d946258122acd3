// Small helpers for the page. Users' text only ever goes in as text, never as markup.

const TOAST_MILLISECONDS = 8000;
const MOST_TOASTS = 4;

export const $ = (id) => document.getElementById(id);
export const fromTemplate = (id) => $(id).content.firstElementChild.cloneNode(true);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const bars = (peaks) => peaks.map((peak, x) => `M${1.5 + 3 * x} ${16 - 0.15 * peak}v${0.3 * peak}`).join("");
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]*[ ,])/, (first) => first.toUpperCase());

// The isolates keep a right-to-left word from reordering the sentence around it.
export const quoted = (word) => `“\u2068${word}\u2069”`;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function label(target, text) {
  target.setAttribute("aria-label", text);
  target.title = text;
}

// A screen reader repeats a live region whenever it is written to.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function showIfAny(target, text) {
  setText(target, sentence(text ?? ""));
  target.hidden = !text;
}

// A button that is really disabled drops the keyboard's focus. presses.js ignores the clicks on these.
export function setEnabled(button, isEnabled) {
  button.ariaDisabled = isEnabled ? null : "true";
}

export function setLevel(meter, level) {
  meter.style.setProperty("--level", level);
}

export function announce(text) {
  $("announcer").replaceChildren(element("span", {}, text));
}

export function withdraw(topic) {
  $("toasts").querySelector(`[data-topic=${topic}]`)?.remove();
}

// A toast replaces the last one on its `topic`.
export function toast(text, { undo, topic, lasting = false } = {}) {
  if (topic) withdraw(topic);
  const made = element("div", { className: "toast" }, element("p", {}, sentence(text)));
  const button = element("button", { className: "quiet" }, undo ? "Undo" : "OK");
  button.onclick = () => {
    made.remove();
    undo?.();
  };
  if (topic) made.dataset.topic = topic;
  made.append(button);
  $("toasts").append(made);
  if ($("toasts").children.length > MOST_TOASTS) $("toasts").firstElementChild.remove();
  if (!lasting) setTimeout(() => made.remove(), TOAST_MILLISECONDS);
}

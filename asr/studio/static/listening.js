// Trying the model: live results, the threshold, and correcting a mistake.

import { change, onState, refresh, state } from "./api.js";
import { $, announce, element, percent, quoted, setEnabled, setLevel, setText, showIfAny } from "./dom.js";
import { onInputChosen } from "./inputs.js";
import { Microphone } from "./microphone.js";
import { drawAlignment } from "./spectrogram.js";
import { offerTeaching } from "./teaching.js";
import { drawTrace, onWakeMessage } from "./waking.js";

const REMEMBERED = 8;

let microphone = null;
let ready = false;
let results = [];
let shown = null;

const isWakeMode = () => $("wake-mode").checked;
const isAccepted = (result) => result.confidence >= $("threshold").value / 100;

function drawControls() {
  const { model } = state;
  setEnabled($("listen"), model || microphone);
  $("listen").classList.toggle("primary", Boolean(model) && !model.stale && !microphone);
  $("listen").querySelector("span").textContent = microphone ? "Stop listening" : "Listen";
  $("listen-meter").hidden = !microphone;
  $("tuning").hidden = !model;
  $("modes").hidden = !model;
  $("waking").hidden = !isWakeMode();
  $("result").hidden = isWakeMode() || !shown;
  $("listen-hint").hidden = !$("result").hidden && (ready || !microphone);
  setText($("listen-hint"), hint(model));
}

function hint(model) {
  if (model && isWakeMode() && (ready || !microphone)) {
    return `${ready ? "Listening. Say" : "Press Listen, then say"} your word, alone or in a sentence. Then try other talk.`;
  }
  if (microphone) return ready ? "Listening. Say one of your words." : "Waiting for the microphone…";
  return model ? "Press Listen, then say one of your words." : "After training, speak here and see what it hears.";
}

export function stopListening() {
  microphone?.close();
}

function toggle() {
  if (microphone) return microphone.close();
  showIfAny($("listen-error"), null);
  microphone = new Microphone(isWakeMode() ? "spot" : "listen", {}, { meter: $("listen-meter"), onMessage, onEnd });
  drawControls();
}

function restart() {
  if (microphone) {
    microphone.close();
    toggle();
  }
  drawControls();
  if (shown && !isWakeMode()) show(shown);
}

function onMessage(result) {
  ready = true;
  onWakeMessage(result);
  if (result.best) {
    remember(result);
    refresh(); // One more clip waits for review.
    announce(`${isAccepted(result) ? result.best : "No known word"}, ${percent(result.confidence)} sure`);
  }
  drawControls();
}

function onEnd(explanation) {
  [microphone, ready] = [null, false];
  showIfAny($("listen-error"), explanation);
  drawControls();
}

function remember(result) {
  result.chip = element("button", { onclick: () => show(result) }, element("bdi", {}, result.best));
  $("history").prepend(element("li", {}, result.chip));
  $("history").children[REMEMBERED]?.remove();
  results = [result, ...results].slice(0, REMEMBERED);
  show(result, { isStray: true });
}

function show(result, { isStray = false } = {}) {
  shown = result;
  $("result").hidden = false;
  $("aligned").textContent = quoted(result.best);
  $("alternatives").replaceChildren(...result.alternatives.map(alternativeRow));
  $("runners-up").hidden = result.alternatives.length < 2; // One word always has the whole share.
  offerTeaching(result, { isStray });
  $("spectrogram").setAttribute("aria-label", `Spectrogram of ${result.best}, in ${Math.max(...result.states)} states`);
  drawAlignment($("spectrogram"), result);
  drawVerdicts();
}

function alternativeRow({ word, probability }) {
  const bar = element("div", { className: "meter" }, element("div"));
  setLevel(bar, probability);
  return element("li", {}, element("bdi", {}, word), bar, element("span", {}, percent(probability)));
}

// Drawn again as the slider moves, to show what that threshold would have let through.
function drawVerdicts() {
  $("threshold-value").textContent = `${$("threshold").value}%`;
  drawTrace();
  if (!shown) return;
  $("heard").textContent = isAccepted(shown) ? shown.best : "No known word";
  $("heard").classList.toggle("rejected", !isAccepted(shown));
  const needed = isAccepted(shown) ? " sure" : `, needs ${$("threshold").value}%`;
  $("confidence").textContent = percent(shown.confidence) + needed;
  showIfAny($("reason"), isAccepted(shown) ? null : `Rejected: ${shown.reason}.`);
  $("confidence").classList.toggle("warn", !isAccepted(shown));
  for (const result of results) {
    result.chip.classList.toggle("rejected", !isAccepted(result));
    result.chip.setAttribute("aria-current", result === shown);
    result.chip.setAttribute("aria-label", `${result.best}, ${isAccepted(result) ? "accepted" : "rejected"}`);
  }
}

onState(({ model }) => {
  if (model && document.activeElement !== $("threshold")) $("threshold").value = 100 * model.threshold;
  drawControls();
  drawVerdicts();
});

// Held arrow keys make many changes, which must reach the model in order.
let saving = Promise.resolve();
$("threshold").onchange = () => {
  saving = saving.then(() => {
    const value = $("threshold").value / 100;
    return value === state.model?.threshold || change("PUT", "threshold", { value });
  });
};
$("threshold").oninput = drawVerdicts;
$("listen").onclick = toggle;
$("modes").onchange = restart;
onInputChosen(restart);
addEventListener("resize", () => !$("result").hidden && drawAlignment($("spectrogram"), shown));

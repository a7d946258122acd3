// The dialog for hands-free recording. The server decides what to ask for, and when a take is over.

import { refresh } from "./api.js";
import { $, count, element, quoted, sentence, setEnabled, toast } from "./dom.js";
import { Microphone } from "./microphone.js";

const HINT_MILLISECONDS = 10_000;
const HINT = "Nothing heard yet. Say just the word, then pause. If the bar stays still, the microphone may be muted.";
const COMMANDS = ["redo", "skip", "pause"];

let microphone = null;
let hintTimer = null;

export function record(word) {
  show("Waiting for the microphone", "…", "");
  note("If the browser asks, allow this page to use it.");
  $("dots").replaceChildren();
  offerCommands(true);
  $("recorder").showModal();
  const handlers = { meter: $("record-meter"), onMessage, onEnd };
  microphone = new Microphone("record", word ? { word } : {}, handlers);
}

function onMessage({ word, done, total, kept, paused, saved, warnings = [] }) {
  clearTimeout(hintTimer);
  if (word === null && !warnings.length) {
    $("recorder").close();
    if (kept) toast(`Saved ${count(kept, "take")}.`);
    return;
  }
  if (word === null) show("That was the last take", "Finished", "");
  else show(paused ? "Paused" : "Say", word, `Take ${done + 1} of ${total}`);
  const dot = (_, index) => element("li", { className: index < done ? "done" : "" });
  $("dots").replaceChildren(...Array.from({ length: total }, dot));
  setEnabled($("redo"), kept);
  $("pause").textContent = paused ? "Resume" : "Pause";
  if (warnings.length) note(`Saved, but ${warnings.join(", and ")}.`, true);
  else note(saved ? `Saved ${quoted(saved)}.` : "Say it once, then pause. Each take is saved by itself.");
  if (word !== null && !paused) hintTimer = setTimeout(() => note(HINT, true), HINT_MILLISECONDS);
}

function onEnd(explanation) {
  clearTimeout(hintTimer);
  if (!explanation) return;
  show("", "Not recording", "");
  note(sentence(explanation), true);
  offerCommands(false);
}

function show(cue, prompt, progress) {
  $("cue").textContent = cue;
  $("prompt").textContent = prompt;
  $("count").textContent = progress;
}

function note(text, isWarning = false) {
  $("record-note").textContent = text;
  $("record-note").classList.toggle("notice", isWarning);
}

function offerCommands(offered) {
  for (const id of [...COMMANDS, "record-meter"]) $(id).hidden = !offered;
}

for (const command of COMMANDS) $(command).onclick = () => microphone.send(command);
$("finish").onclick = () => $("recorder").close();
$("recorder").onclose = () => {
  microphone.close();
  refresh();
};

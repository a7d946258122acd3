// The review page: hear each saved clip, and say with one key what it was.

import { call, onState, state } from "./api.js";
import { file, unfile } from "./corrections.js";
import { $, bars, count, element, percent, quoted, setEnabled, setText, showIfAny } from "./dom.js";
import { drawLearnt } from "./learnt.js";
import { play } from "./player.js";

const DIGITS = [..."1234567890"];
const NEIGHBOURS = 8;
const HEARING_MILLISECONDS = 500; // No one has heard a clip sooner.
const BUTTONS = { r: "right", n: "none", p: "clip-play", u: "undo-review", arrowup: "newer", arrowdown: "older" };

let clips = { waiting: [], reviewed: [] };
let current = null;
let wanted = null; // The id to show once the list has it.
let latestRequest = 0;
let isBusy = false;
let unheardTimer = null;

const position = () => clips.waiting.findIndex(({ id }) => id === current?.id);
const when = ({ time }) => new Date(1000 * time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

async function load() {
  const request = ++latestRequest;
  const fresh = await call("GET", "clips").catch((error) => ({ error: error.message }));
  if (request !== latestRequest) return;
  showIfAny($("review-error"), fresh.error);
  if (fresh.error) return;
  const place = Math.max(0, position());
  clips = fresh;
  const byId = (id) => clips.waiting.find((clip) => clip.id === id);
  show(byId(wanted) ?? byId(current?.id) ?? clips.waiting[place] ?? clips.waiting.at(-1) ?? null);
  drawLearnt(clips.reviewed, undo);
  showIfAny($("foreign"), foreignNote(clips.foreign));
}

function foreignNote({ clips, words }) {
  const some = words.slice(0, 5).map(quoted).join(", ");
  return clips ? `Left out: ${count(clips, "clip")} of words that are not in this folder, such as ${some}.` : null;
}

function show(clip) {
  const isNew = clip?.id !== current?.id;
  current = clip;
  if (clip?.id === wanted) wanted = null;
  $("no-clips").hidden = Boolean(clip);
  for (const id of ["clip", "newer", "older", "position"]) $(id).hidden = !clip;
  const first = Math.max(0, position() - 2);
  $("waiting").replaceChildren(...clips.waiting.slice(first, first + NEIGHBOURS).map(waitingRow));
  if (!clip) return;
  $("position").textContent = `${position() + 1} of ${Math.max(state.toReview, clips.waiting.length)}`;
  setEnabled($("newer"), position() > 0);
  setEnabled($("older"), position() < clips.waiting.length - 1);
  if (isNew) introduce(clip);
}

async function introduce(clip) {
  const { id, best, accepted, confidence, reason, source } = clip;
  $("clip-origin").textContent = `${when(clip)} · ${source ? `saved in ${quoted(source)}` : "from Try it"}`;
  $("clip-heard").textContent = accepted ? best : "No known word";
  $("clip-heard").classList.toggle("rejected", !accepted);
  showIfAny($("clip-confidence"), confidence === null ? null : `${percent(confidence)}${accepted ? " sure" : ""}`);
  $("clip-confidence").classList.toggle("warn", !accepted);
  $("right").lastChild.textContent = accepted ? "Right" : "Rightly rejected";
  const rejection = `Nearest to ${quoted(best)}, but rejected${reason ? `: ${reason}` : ""}.`;
  setText($("clip-reason"), accepted ? (clip.spotted ? "It woke on this." : "It accepted this.") : rejection);
  play(`clips/${id}/sound`, $("clip-play"));
  const words = state.words.map(({ word }) => word);
  offer(words.length > DIGITS.length ? [] : words, words);
  const { waveform = [], likeliest = [] } = await call("GET", `clips/${id}`).catch(() => ({}));
  if (current?.id !== id) return;
  $("clip-play").querySelector("path").setAttribute("d", bars(waveform));
  if (words.length > DIGITS.length) offer(likeliest.filter((word) => words.includes(word)), words);
}

// A word that is a digit gets that key, and the others share the rest.
function offer(favourites, words) {
  const phrases = words.includes(current.best) ? [] : [current.best];
  const keyed = [...favourites.slice(0, DIGITS.length - phrases.length), ...phrases];
  const free = DIGITS.filter((digit) => !keyed.includes(digit));
  const choice = (word) => {
    const key = DIGITS.includes(word) ? word : free.shift();
    const parts = [element("kbd", { ariaHidden: "true" }, key), element("bdi", {}, word)];
    return element("button", { ariaKeyShortcuts: key, onclick: () => answer(word) }, ...parts);
  };
  $("choices").replaceChildren(...keyed.map(choice));
  const others = words.filter((word) => !keyed.includes(word));
  $("other-word").hidden = !others.length;
  $("other-word").querySelector("select").replaceChildren(...others.map((word) => new Option(word, word)));
}

function waitingRow(clip) {
  const heard = element("bdi", { className: clip.accepted ? "" : "rejected" }, clip.best);
  const facts = [clip.accepted ? null : "rejected", clip.confidence === null ? null : percent(clip.confidence), when(clip)];
  const about = element("small", { className: "muted" }, facts.filter(Boolean).join(" · "));
  const properties = { className: "quiet", ariaCurrent: String(clip.id === current.id), onclick: () => show(clip) };
  return element("li", {}, element("button", properties, heard, about));
}

// One at a time, or a second key would answer for a clip that has not been heard.
async function alone(action) {
  if (isBusy) return;
  isBusy = $("review-page").ariaBusy = true;
  clearTimeout(unheardTimer);
  await action();
  await load();
  isBusy = false;
  unheardTimer = setTimeout(() => ([unheardTimer, $("review-page").ariaBusy] = [null, false]), HEARING_MILLISECONDS);
}

const answer = (said) => unheardTimer || alone(() => file(current.id, said));
const undo = (id) => alone(() => unfile((wanted = id)));

// A key's place stands in for its sign on keyboards of other scripts, and where digits need Shift.
function keyOf({ key, code }) {
  return /^[a-z0-9]$|^Arrow/i.test(key) ? key : code.replace(/^Key|^Digit/, "");
}

function onKey(event) {
  const isPlain = !(event.ctrlKey || event.metaKey || event.altKey || event.target.closest("select"));
  if ($("review-page").hidden || !isPlain) return;
  const key = keyOf(event);
  const button = $(BUTTONS[key.toLowerCase()]) ?? [...$("choices").children].find((one) => one.ariaKeyShortcuts === key);
  if (!button?.checkVisibility()) return;
  event.preventDefault();
  if (!event.repeat || key.startsWith("Arrow")) button.click();
}

$("right").onclick = () => answer(current.accepted ? current.best : null);
$("none").onclick = () => answer(null);
$("other-word").onsubmit = (event) => {
  event.preventDefault();
  answer($("other-word").querySelector("select").value);
};
$("clip-play").onclick = () => play(`clips/${current.id}/sound`, $("clip-play"));
$("newer").onclick = () => show(clips.waiting[position() - 1]);
$("older").onclick = () => show(clips.waiting[position() + 1]);
$("undo-review").onclick = () => undo(clips.reviewed[0].id);
addEventListener("keydown", onKey);

onState(({ toReview }) => {
  showIfAny($("review-count"), toReview ? String(toReview) : null);
  if ($("review-page").hidden) [current, $("clip").hidden] = [null, true];
  else if (!isBusy) load();
});

// The list of words and their takes.

import { call, change, onState, refresh, state } from "./api.js";
import { $, bars, count, fromTemplate, label, quoted, sentence, toast, withdraw } from "./dom.js";
import { play } from "./player.js";
import { record } from "./recorder.js";
import { synthesize } from "./synthesizer.js";

const FOLDED_TAKES = 10;
const UNKNOWN = "_unknown_";

const cards = new Map();
const unfolded = new Set();
const isReal = (take) => !take.isSynthetic;
const nameOf = (word) => (word === UNKNOWN ? "the sounds to reject" : word);
const nounOf = (word) => (word === UNKNOWN ? "clip" : "take");

function draw({ words, unknown, noises, deleted, problems, usualTakes }) {
  $("no-words").hidden = words.length > 0 || problems.length > 0;
  $("record-all").hidden = !words.length;
  $("record-all").classList.toggle("primary", words.some(({ takes }) => takes.filter(isReal).length < usualTakes));
  $("add-word").querySelector("button").classList.toggle("primary", !words.length);
  $("undo").hidden = !deleted;
  $("undo").title = `Bring back ${deleted}`;

  // Cards stay in place, so that a redraw does not take the keyboard's focus away.
  const present = new Set(words.map(({ word }) => word));
  for (const [word, card] of cards) {
    if (present.has(word)) continue;
    card.remove();
    cards.delete(word);
  }
  words.forEach((entry, index) => {
    if (!cards.has(entry.word)) {
      cards.set(entry.word, wordCard(entry.word));
      $("words").insertBefore(cards.get(entry.word), $("words").children[index] ?? null);
    }
    fill(cards.get(entry.word), entry);
  });
  $("rejects").hidden = !words.length && !unknown.length;
  fill($("rejects").firstElementChild, { word: UNKNOWN, takes: unknown, alike: [] });
  $("noises").hidden = !noises;
  $("noises").textContent = `Training also uses ${count(noises, "recording")} of background noise from the folder.`;
}

function unknownCard() {
  const card = wordCard(UNKNOWN);
  card.querySelector("bdi").textContent = "Sounds to reject";
  card.querySelector(".drop-hint").textContent = "Optional. Drop talk or noises here that it must not take for a word.";
  for (const button of card.querySelectorAll(".record, .remove")) button.remove();
  return card;
}

function wordCard(word) {
  const card = fromTemplate("word-template");
  const picker = card.querySelector("input");
  const act = (selector, name, action) => {
    label(card.querySelector(selector), name);
    card.querySelector(selector).onclick = action;
  };
  card.querySelector("bdi").textContent = word;
  act(".record", `Record ${word}`, () => record(word));
  act(".browse", `Add audio files to ${nameOf(word)}`, () => picker.click());
  act(".synthesize", `Use synthetic voices for now, for ${word}`, () => synthesize(word, card.querySelector("button")));
  act(".remove", `Delete the word ${word}`, () => remove("words", { word }, $("new-word")));
  card.querySelector(".more").onclick = () => {
    if (!unfolded.delete(word)) unfolded.add(word);
    draw(state);
  };
  picker.onchange = () => upload(word, [...picker.files]).then(() => (picker.value = ""));
  card.ondragover = () => card.classList.add("target");
  card.ondragleave = () => card.classList.remove("target");
  card.ondrop = (event) => {
    card.classList.remove("target");
    upload(word, [...event.dataTransfer.files]);
  };
  return card;
}

function fill(card, { word, takes, alike }) {
  const version = JSON.stringify([takes, alike, unfolded.has(word)]);
  if (card.version === version) return;
  card.version = version;
  const numbered = takes.map((take, index) => ({ ...take, number: index + 1 }));
  const shown = numbered.filter(
    (take) => unfolded.has(word) || take.warnings.length || take.number > takes.length - FOLDED_TAKES,
  );
  const nSynthetic = takes.length - takes.filter(isReal).length;
  card.querySelector("h3 small").textContent =
    count(takes.length - nSynthetic, nounOf(word)) + (nSynthetic ? `, ${nSynthetic} synthetic` : "");
  card.querySelector(".synthesize").hidden = takes.length > 0 || word === UNKNOWN;
  card.querySelector(".drop-hint").hidden = takes.length > 0;
  card.querySelector(".takes").replaceChildren(...shown.map((take) => takeTile(take, word, card)));
  card.querySelector(".more").hidden = !unfolded.has(word) && shown.length === takes.length;
  card.querySelector(".more").textContent = unfolded.has(word) ? "Show fewer" : `Show all ${takes.length}`;
  card.querySelector(".doubts").replaceChildren(...doubts(numbered, alike, nounOf(word)).map(doubtLine));
}

function doubts(takes, alike, noun) {
  const pairs = takes.flatMap((take) => take.warnings.map((warning) => [warning, take.number]));
  const onTakes = [...new Set(pairs.map(([warning]) => warning))].map((warning) => {
    const numbers = pairs.filter(([other]) => other === warning).map(([, number]) => number);
    return sentence(`${noun}${numbers.length > 1 ? "s" : ""} ${numbers.join(", ")}: ${warning}.`);
  });
  const confused = (other) => `Often confused with ${quoted(other)}. Add takes, or change one of the two.`;
  return [...alike.map(confused), ...onTakes];
}

function doubtLine(text) {
  const line = fromTemplate("doubt-template");
  line.querySelector("span").textContent = text;
  return line;
}

function takeTile({ id, name, number, seconds, waveform, warnings, isSynthetic }, word, card) {
  const tile = fromTemplate("take-template");
  const [playButton, deleteButton] = tile.querySelectorAll("button");
  const title = `${nounOf(word)} ${number} of ${nameOf(word)}`;
  tile.classList.toggle("suspect", warnings.length > 0);
  tile.querySelector("path").setAttribute("d", bars(waveform));
  tile.querySelector("small").textContent = `${number} · ${isSynthetic ? "synthetic" : `${seconds.toFixed(1)} s`}`;
  tile.classList.toggle("synthetic", isSynthetic);
  label(playButton, `Play ${title}${warnings.length ? ", which is suspect" : ""}`);
  playButton.title = `Play ${name}`;
  playButton.onclick = () => play(`takes/${id}`, playButton);
  label(deleteButton, `Delete ${title}`);
  deleteButton.onclick = () => remove(`takes/${id}`, {}, card.querySelector("button"));
  return tile;
}

// One bad file does not stop the others.
async function upload(word, files) {
  if (!files.length) return; // Such as dragged text.
  const refusals = [];
  for (const file of files) {
    const { name, size } = file;
    if (size > state.uploadBytes) refusals.push(`${name}: larger than the limit of ${state.uploadBytes >> 20} MB`);
    else await call("POST", "takes", { word, name }, file).catch((error) => refusals.push(error.message));
  }
  await refresh();
  const home = word === UNKNOWN ? nameOf(word) : quoted(word);
  const added = `Added ${count(files.length - refusals.length, nounOf(word))} to ${home}.`;
  toast([added, ...new Set(refusals)].join("\n"), { lasting: refusals.length > 0 });
}

async function remove(path, query, nextFocus) {
  if (!(await change("DELETE", path, query))) return;
  nextFocus.focus({ preventScroll: true });
  // Undo always brings back the latest deletion, so an older offer would mislead.
  toast(`Deleted ${state.deleted}.`, { undo, topic: "deletion" });
}

async function undo() {
  const restored = state.deleted;
  withdraw("deletion");
  if (await change("POST", "undo")) toast(`Brought back ${restored}.`);
}

$("add-word").onsubmit = async (event) => {
  event.preventDefault();
  const word = $("new-word").value;
  $("new-word").value = "";
  if (!(await change("POST", "words", { word }))) $("new-word").value ||= word;
};
$("record-all").onclick = () => record();
$("undo").onclick = undo;
$("rejects").append(unknownCard());

// A file dropped beside its card would otherwise replace the page.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  if (!event.target.closest(".word")) toast("Drop audio files on the word that is spoken in them.");
});

onState(draw);

// The reviewed clips, and how many of the mistakes among them the present model has mended.

import { state } from "./api.js";
import { $, count, element, label, quoted, setEnabled, setText, showIfAny } from "./dom.js";
import { play } from "./player.js";

export function drawLearnt(reviewed, undo) {
  const { job } = state;
  const judged = reviewed.filter(({ rightNow }) => rightNow !== null);
  const mistakes = judged.filter(({ mistake }) => mistake);
  const mended = mistakes.filter(({ rightNow }) => rightNow).length;
  const spoilt = judged.filter(({ mistake, rightNow }) => !mistake && !rightNow).length;
  const isTraining = job.running && job.name === "train";
  const tally = mistakes.length ? `${mended} of ${count(mistakes.length, "mistake")} mended` : "No mistakes to count yet";
  setText($("mended"), isTraining ? "Training…" : tally);
  setText($("mended-note"), note(isTraining, mistakes.length, mended, spoilt));
  showIfAny($("learning-error"), job.name === "train" ? job.error : null);
  setEnabled($("undo-review"), reviewed.length);
  $("reviewed").replaceChildren(...reviewed.map((clip) => row(clip, undo)));
}

function note(isTraining, mistakes, mended, spoilt) {
  if (isTraining) return "You can go on meanwhile.";
  return [
    mistakes ? "The model has heard these clips again." : "Each answer files the clip with your takes, and trains again.",
    mended < mistakes ? "For the others, check the answer, or file more of their kind." : "",
    spoilt ? `It now gets ${count(spoilt, "clip")} wrong that it had right.` : "",
  ].join(" ");
}

function row({ id, best, accepted, said, mistake, rightNow }, undo) {
  const truth = said === null ? "None of my words" : quoted(said);
  const hear = element("button", { className: "quiet", onclick: () => play(`clips/${id}/sound`, hear) });
  const was = accepted ? `heard as ${quoted(best)}` : "rejected";
  hear.append(element("span", {}, truth), element("small", { className: "muted" }, mistake ? was : "it was right"));
  hear.title = "Play";
  const outcome = rightNow ? (mistake ? "Mended" : "") : mistake ? "Not yet" : "Now wrong";
  const badge = element("span", { className: rightNow ? "badge" : "badge warn", hidden: rightNow === null || !outcome }, outcome);
  const back = element("button", { className: "quiet icon", onclick: () => undo(id) }, $("undo").firstChild.cloneNode(true));
  label(back, `Undo: ${truth}`);
  return element("li", {}, hear, badge, back);
}

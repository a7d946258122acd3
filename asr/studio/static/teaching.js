// "Wrong? I said": the form under the latest result.

import { onState } from "./api.js";
import { correct, isFiled } from "./corrections.js";
import { $, quoted, setEnabled, setText } from "./dom.js";

const OPEN = CSS.supports("selector(:open)") ? ":open" : ":focus";

let shown = null;
let subject = null; // The result that the form is about.
let isChosen = false;

// A stray sound must not swap the clip that someone is correcting, so then the form stays behind, and says so.
export function offerTeaching(result, { isStray }) {
  shown = result;
  if (!(isStray && subject && (isChosen || $("meant").matches(OPEN)))) {
    [subject, isChosen] = [result, false];
    $("meant").value = result.best;
  }
  draw();
}

function draw() {
  if (!subject) return;
  setText($("meant-label"), subject === shown ? "Wrong? I said" : `For the earlier ${quoted(subject.best)}, I said`);
  setEnabled($("teach-it"), !isFiled(subject.id));
}

$("meant").onchange = () => (isChosen = !isFiled(subject.id));
$("correct").onsubmit = (event) => {
  event.preventDefault();
  isChosen = false;
  correct(subject.id, $("meant").value || null, draw);
};

onState(({ words }) => {
  const [chosen, values] = [$("meant").value, [...words.map(({ word }) => word), ""]];
  const option = (word) => new Option(word || "none of my words", word, false, word === chosen);
  // New options would disturb a list that is open.
  const present = [...$("meant").options].map(({ value }) => value);
  if (JSON.stringify(present) !== JSON.stringify(values)) $("meant").replaceChildren(...values.map(option));
  draw();
});

// The wake-word mode: the live score against the threshold, and teaching a false wake away.

import { onState, refresh } from "./api.js";
import { correct, isFiled } from "./corrections.js";
import { $, announce, fromTemplate, label, percent, setEnabled, setText } from "./dom.js";
import { play } from "./player.js";

const TRACE_POINTS = 240; // About ten seconds.
const REMEMBERED = 6;

const scores = Array(TRACE_POINTS).fill(0);

export function onWakeMessage({ score, wakes = [] }) {
  if (score === undefined) return;
  scores.shift();
  scores.push(score);
  drawTrace();
  wakes.forEach(addWake);
}

export function drawTrace() {
  const height = 100 - $("threshold").value;
  $("trace-scores").setAttribute("d", scores.map((score, x) => (score ? `M${x} 100v${-100 * score}` : "")).join(""));
  $("trace-threshold").setAttribute("d", `M0 ${height}H${TRACE_POINTS}`);
  $("trace-peak").textContent = percent(Math.max(...scores));
}

function addWake({ word, confidence, id }) {
  const [row, time] = [fromTemplate("wake-template"), new Date().toLocaleTimeString()];
  row.querySelector("bdi").textContent = word;
  row.querySelector("small").textContent = `${percent(confidence)} at ${time}`;
  row.querySelector(".hear").onclick = ({ currentTarget }) => play(`clips/${id}/sound`, currentTarget);
  label(row.querySelector(".hear"), `Play what woke it at ${time}`);
  row.querySelector(".false").onclick = () => correct(id, null, drawFilings);
  row.clip = id;
  // Below the others, so that no button moves from under the pointer. For the same reason the oldest may stay.
  $("wakes").append(row);
  while ($("wakes").children.length > REMEMBERED && !$("wakes").matches(":hover")) $("wakes").firstChild.remove();
  refresh(); // One more clip waits for review.
  announce(`Woke on ${word}, ${percent(confidence)} sure`);
}

function drawFilings() {
  for (const row of $("wakes").children) {
    setEnabled(row.querySelector(".false"), !isFiled(row.clip));
    setText(row.querySelector(".false"), isFiled(row.clip) ? "Filed" : "False wake");
  }
}

onState(drawFilings);

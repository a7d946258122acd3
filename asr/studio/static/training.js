// Training and comparing, which run on the server while the page stays usable.

import { call, change, onState, refresh } from "./api.js";
import { $, count, percent, quoted, setEnabled, setText, showIfAny } from "./dom.js";

const POLL_MILLISECONDS = 250;
const JOBS = ["train", "compare"];
const INVITATION = "See how a discrete and a continuous hidden Markov model do on your takes.";
const ONE_WORD = "Comparing needs takes of two words, since with one no model can choose wrongly.";
const MEANWHILE = "Training. You can go on using the page meanwhile.";

let polling = false;

function draw({ words, model, verdict, isVerdictStale, job }) {
  const empty = words.filter(({ takes }) => !takes.length).map(({ word }) => word);
  const nTaught = words.length - empty.length;
  const isTraining = job.running && job.name === "train";
  setEnabled($("train"), nTaught > 0 && !job.running);
  setEnabled($("compare"), nTaught > 1 && !job.running);
  $("train").textContent = model ? "Train again" : "Train";
  $("train").classList.toggle("primary", nTaught > 0 && (!model || model.stale));
  showIfAny($("freshness"), model && (model.stale ? "Takes changed" : empty.length ? "Takes missing" : "Up to date"));
  $("freshness").classList.toggle("warn", Boolean(model?.stale || empty.length));
  setText($("model-summary"), isTraining ? MEANWHILE : summary(model, nTaught > 0) + (nTaught ? untaught(empty) : ""));
  $("verdict").textContent = verdict ? `Last comparison: ${verdict}` : nTaught === 1 ? ONE_WORD : INVITATION;
  $("verdict-age").hidden = !isVerdictStale;
  $("report").hidden = !verdict;
  drawJob(job);
  if (job.running && !polling) follow();
}

function untaught(words) {
  const some = words.slice(0, 3).map(quoted).join(", ") + (words.length > 3 ? ` and ${words.length - 3} more` : "");
  return words.length ? ` It cannot learn ${some} without takes.` : "";
}

function summary(model, hasTakes) {
  if (!model) return hasTakes ? "Ready when you are. It takes a few seconds." : "Record some takes first.";
  const learnt = `Learnt ${count(model.words, "word")} from ${count(model.takes, "take")}.`;
  if (model.words === 1) return `${learnt} To test one word, listen to it and to other talk below.`;
  if (model.accuracy === null) return learnt;
  return `${learnt} It got ${percent(model.accuracy)} right on takes held back as a test.`;
}

function drawJob(job) {
  for (const name of JOBS) {
    const box = $(`${name}-job`);
    box.hidden = !(job.name === name && job.running);
    box.querySelector("progress").value = job.done ?? 0;
    box.querySelector("span").textContent = `${job.stage}…`;
    showIfAny($(`${name}-error`), job.name === name ? job.error : null);
  }
}

async function follow() {
  polling = true;
  for (let job = { running: true }; job.running; ) {
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
    job = await call("GET", "job").catch(() => ({}));
    if (job.running) drawJob(job);
  }
  polling = false;
  await refresh();
}

for (const name of JOBS) {
  $(name).onclick = () => change("POST", "job", { name });
  $(`${name}-job`).querySelector("button").onclick = () => change("DELETE", "job");
}
onState(draw);

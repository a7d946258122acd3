// Training and comparing, which run on the server while the page stays usable.

import { call, change, onState, refresh } from "./api.js";
import { $, count, percent, setText, showIfAny } from "./dom.js";

const POLL_MILLISECONDS = 250;
const JOBS = ["train", "compare"];
const INVITATION = "See how a discrete and a continuous hidden Markov model do on your takes.";
const MEANWHILE = "Training. You can go on using the page meanwhile.";

let polling = false;

function draw({ words, model, verdict, job, folder }) {
  const hasTakes = words.some(({ takes }) => takes.length);
  const isTraining = job.running && job.name === "train";
  for (const name of JOBS) $(name).disabled = !hasTakes || job.running;
  $("train").textContent = model ? "Train again" : "Train";
  $("train").classList.toggle("primary", hasTakes && (!model || model.stale));
  showIfAny($("freshness"), model && (model.stale ? "Takes changed" : "Up to date"));
  $("freshness").classList.toggle("warn", Boolean(model?.stale));
  setText($("model-summary"), isTraining ? MEANWHILE : summary(model, hasTakes));
  $("verdict").textContent = verdict ? `Last comparison: ${verdict}` : INVITATION;
  $("report").hidden = !verdict;
  $("download").hidden = !model;
  $("download").download = `${folder}.asr`;
  drawJob(job);
  if (job.running && !polling) follow();
}

function summary(model, hasTakes) {
  if (!model) return hasTakes ? "Ready when you are. It takes a few seconds." : "Record some takes first.";
  const learnt = `Learnt ${count(model.words, "word")} from ${count(model.takes, "take")}.`;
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

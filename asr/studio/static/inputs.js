// The microphone picker. The browser remembers the choice, and no other is ever opened in its place.

import { $, toast } from "./dom.js";

const STORED = "microphone";
const ASK = "ask";
const ALIASES = ["", "default", "communications"];

let chosen = JSON.parse(localStorage.getItem(STORED));
let onChosen = () => {};

export const chosenInput = () => (chosen ? { deviceId: { exact: chosen.id } } : {});

export function onInputChosen(handler) {
  onChosen = handler;
}

export async function listInputs() {
  const devices = (await navigator.mediaDevices.enumerateDevices()).filter(({ kind }) => kind === "audioinput");
  const named = devices.filter(({ deviceId, label }) => label && !ALIASES.includes(deviceId));
  const isHidden = devices.some(({ label }) => !label);
  const options = [new Option("Default microphone", ""), ...named.map(({ deviceId, label }) => new Option(label, deviceId))];
  if (chosen && !named.some(({ deviceId }) => deviceId === chosen.id)) {
    options.push(new Option(isHidden ? chosen.name : `Not connected: ${chosen.name}`, chosen.id));
  }
  if (isHidden) options.push(new Option("Show all microphones…", ASK));
  $("inputs").replaceChildren(...options);
  $("inputs").value = chosen?.id ?? "";
}

// Firefox names the devices only while one is open.
async function askForNames() {
  const stream = await navigator.mediaDevices.getUserMedia({ audio: true }).catch(() => null);
  if (!stream) toast("The browser lists microphones only once this page may use one.");
  await listInputs();
  stream?.getTracks().forEach((track) => track.stop());
}

function choose() {
  const [{ value, text }] = $("inputs").selectedOptions;
  if (value === ASK) return askForNames();
  chosen = value ? { id: value, name: text } : null;
  localStorage.setItem(STORED, JSON.stringify(chosen));
  listInputs();
  onChosen();
}

$("input").hidden = !navigator.mediaDevices;
if (navigator.mediaDevices) {
  $("inputs").onchange = choose;
  navigator.mediaDevices.ondevicechange = listInputs;
  listInputs();
}

// The dialog that teaches a word by its spelling.

import { call, change } from "./api.js";
import { $, quoted, toast } from "./dom.js";

export async function synthesize(word, nextFocus) {
  if (!$("language").options.length && !(await listLanguages())) return;
  const dialog = $("synthesizer");
  dialog.querySelector("bdi").textContent = quoted(word);
  dialog.returnValue = "";
  dialog.onclose = async () => {
    if (dialog.returnValue !== "make") return;
    if (!(await change("POST", "synthetic-takes", { word, language: $("language").value }))) return;
    nextFocus.focus({ preventScroll: true });
    toast(`Made takes of ${quoted(word)}. Play one, to check how it is said.`);
  };
  dialog.showModal();
}

async function listLanguages() {
  const names = await call("GET", "languages").catch((error) => void toast(error.message, { lasting: true }));
  if (!names) return false;
  const byName = Object.entries(names).sort(([, one], [, other]) => one.localeCompare(other));
  $("language").replaceChildren(...byName.map(([code, name]) => new Option(`${name} · ${code}`, code)));
  $("language").value = [navigator.language.split("-")[0], "en"].find((code) => code in names);
  return true;
}
